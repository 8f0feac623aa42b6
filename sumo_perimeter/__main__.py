from sumo_perimeter.cli.launch import main

main()
