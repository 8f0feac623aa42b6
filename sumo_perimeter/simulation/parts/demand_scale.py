"""How many times its route files' demand a run has. SUMO's own `scale` multiplies `--scale`."""

from sumo_perimeter.scenario.scenario import Scenario, SumoFiles
from sumo_perimeter.scenario.sumo.options import number_option, parse_arguments, read_config
from sumo_perimeter.scenario.sumo.staging import CONFIG_NAME
from sumo_perimeter.simulation.settings import RunSettings


def configured_scale(scenario: Scenario) -> float:
    """That of its `.sumocfg` or its `[sumo]` table, which its calibration has taken in."""
    if not isinstance(scenario.source, SumoFiles):
        return 1.0
    options = read_config(scenario.source.folder / CONFIG_NAME)
    return number_option(options, "scale", 1, scenario.name)


def demand_scale(settings: RunSettings, scenario: Scenario) -> float:
    """What every result states. A `--scale` among SUMO's options replaces the configured one."""
    given = parse_arguments(settings.sumo_options)
    own = number_option(given, "scale", configured_scale(scenario), "SUMO options")
    return round(settings.scale * own, 9)
