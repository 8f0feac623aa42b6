"""From a name, a TOML file or a .sumocfg to SUMO's inputs."""
