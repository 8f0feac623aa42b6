from sumo_perimeter.cli.main import main

main()
