"""`sumo-perimeter calibrate`."""

from contextlib import suppress
from datetime import tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.cli.options import Assignments, LateStart, Region, Regions, Reports, Signals
from sumo_perimeter.files.hints import for_the_shell

if TYPE_CHECKING:
    from sumo_perimeter.model.calibration import Calibration
    from sumo_perimeter.scenario.scenario import Scenario
    from sumo_perimeter.workflows.field.calibrate import FieldData


def calibrate(
    scenario: Annotated[
        str, Argument(help="A built-in name, a scenario TOML, a .sumocfg, a network or a map.")
    ],
    region: Region = None,
    seed: Annotated[int, Option(min=0, help="The first of the four runs' seeds.")] = 100,
    save: Annotated[Path | None, Option(help="Also write the calibration to this file.")] = None,
    scales: Annotated[
        list[float] | None, Option("--scale", help="A demand to try the controller at; repeatable.")
    ] = None,
    counts: Annotated[Path | None, Option(help="Fit the demand to these field counts.")] = None,
    detectors: Annotated[
        Path | None, Option(help="With --counts or --loops: where they are. Else as for run.")
    ] = None,
    probes: Annotated[
        list[Path] | None,
        Option(help="Make a scenario from GPS points: a file, a folder or a zip; repeatable."),
    ] = None,
    columns: Annotated[
        list[str] | None,
        Option(help="With --probes: headings and units, such as id=car,time=when:ms."),
    ] = None,
    time_zone: Annotated[
        str | None, Option(help="The city's, such as Europe/Zurich. Default: by the map.")
    ] = None,
    pool: Annotated[
        int | None,
        Option(min=1, help="With --probes: over how many ends and times are pooled. Default: 5."),
    ] = None,
    share: Annotated[
        str | None, Option(help="With --probes: their share of all vehicles, such as 3%.")
    ] = None,
    loops: Annotated[
        Path | None, Option(help="With --probes: loop readings in UTD19's layout, for the MFD.")
    ] = None,
    tune: Annotated[bool, Option("--tune", help="Tune a controller's settings.")] = False,
    controller: Annotated[str | None, Option(help="The one to try, or to tune.")] = None,
    penetration: Annotated[
        str | None, Option(help="To try or tune at: 0.1 (the default) or 10%.")
    ] = None,
    budget: Annotated[int, Option(min=2, help="Runs to tune with.")] = 16,
    assignments: Assignments = None,
    jobs: Annotated[int | None, Option(min=1, help="Runs at once, to try or to tune.")] = None,
    scheduler: Annotated[str | None, Option(help="Make those runs on this Dask cluster.")] = None,
    out: Annotated[
        Path | None, Option(help="Folder for --counts, --probes and --tune. Default: in results/.")
    ] = None,
    force: Annotated[bool, Option("--force", help="Replace an earlier result.")] = False,
    signals: Signals = None,
    regions: Regions = None,
    reports: Reports = None,
    late_start: LateStart = None,
) -> None:
    """Measure a scenario, and try the controller on it. `run` does this when it must.

    sumo-perimeter calibrate city.toml --save city.calibration.json
    sumo-perimeter calibrate city.toml --counts counts.csv --out fitted
    sumo-perimeter calibrate city.osm --probes monday.csv --share 3% --out city
    """
    zone = None
    if time_zone is not None:
        from sumo_perimeter.network.time_zone import named_zone

        if not (probes or counts):
            raise InputError("--time-zone goes with --probes or --counts. Add one.")
        zone = named_zone(time_zone)
    if probes:
        for_later = {
            **{"save": save, "scale": scales, "tune": tune, "controller": controller},
            **{"penetration": penetration, "set": assignments, "scheduler": scheduler},
            **{
                "signals": signals,
                "regions": regions,
                "reports": reports,
                "late-start": late_start,
                "no-late-start": late_start is False,
            },
            "detectors": not (counts or loops) and detectors,
        }
        _refuse_with_probes([name for name, given in for_later.items() if given])
        from sumo_perimeter.calibration.probes.demand.pools import POOL
        from sumo_perimeter.calibration.probes.reading.columns import parse_columns
        from sumo_perimeter.workflows.field.calibrate import FieldData

        stated = _stated(share), counts, loops, detectors, parse_columns(columns or ())
        _from_probes(
            scenario, region, FieldData(probes, *stated, zone, pool or POOL), out, seed, force
        )
        return
    for option, given in {"loops": loops, "share": share, "columns": columns, "pool": pool}.items():
        if given is not None:
            raise InputError(f"--{option} goes with --probes. Add that.")

    from sumo_perimeter.calibration.calibrate import cached_calibration, find_calibration
    from sumo_perimeter.cli.console import ConsoleProgress
    from sumo_perimeter.experiments.engine import Engine
    from sumo_perimeter.network.perimeter import read_perimeter
    from sumo_perimeter.results.folder import RESULTS
    from sumo_perimeter.scenario.prepare import prepare
    from sumo_perimeter.simulation.settings import (
        DEFAULT_CONTROLLER,
        parse_assignments,
        run_settings,
        sensing,
    )
    from sumo_perimeter.workflows.pilot import ready

    if save is not None and save.exists() and not force:
        raise InputError(f"{save}: this file exists. Choose another --save, or add --force.")
    settings = run_settings(
        sensing(signals, None if counts else detectors, reports, late_start)
        | parse_assignments(assignments or []),
        scenario=scenario,
        region=region,
        regions=regions,
        controller=controller or DEFAULT_CONTROLLER,
        penetration="0.1" if penetration is None else penetration,
    )
    loaded = settings.model_copy(update={"scale": (scales or [1.0])[0]}).load_scenario()
    name = loaded.name
    if counts is not None:
        folder = out or RESULTS / f"{name}-counts"
        fitted = _fit_counts(loaded, counts, detectors, folder, force, zone)
        settings = settings.model_copy(update={"scenario": str(fitted), "region": None})
        loaded = settings.load_scenario()
    case = prepare(loaded, seed)
    with ConsoleProgress() as progress, Engine(progress, jobs, scheduler) as engine:
        perimeter = read_perimeter(case)
        if tune:  # on the calibration that runs will use, which may be one beside the scenario
            from sumo_perimeter.workflows import tune as tuning

            calibration = find_calibration(loaded, case.fingerprint, perimeter, progress)
            law = Path(settings.controller).stem
            folder = out / "tuning" if out and counts else out or RESULTS / f"{name}-tuning-{law}"
            tuned = tuning.tune(settings, folder, budget, engine)
        else:
            calibration = cached_calibration(loaded, case.fingerprint, perimeter, seed, progress)
            for scale in () if perimeter.why_no_gate else scales or [1.0]:
                parts = {"scenario": loaded, "calibration": calibration}
                calibration = ready(settings.at(scale=scale), engine, **parts).calibration
    for note in case.notes:
        print(note)
    _print(case.name, calibration)
    for fit, own in zip(calibration.regions, calibration.by_region, strict=True):
        _print(f"Region {fit.name}", own)
    for pilot in calibration.trials:
        print(pilot.verdict)
    if save is not None:
        calibration.save(save)
        print(f"Saved as {save}.")
    if tune:
        print(f"Run the tuned controller with --controller {for_the_shell(tuned)}")


def _refuse_with_probes(names: list[str]) -> None:
    if names:
        mend = "Make the scenario first, and then calibrate its scenario.toml with that option."
        if names[0] == "penetration":
            mend = "State the probes' share of the traffic with --share."
        raise InputError(f"--{names[0]} does not go with --probes. {mend}")


def _from_probes(
    scenario: str, region: Path | None, data: "FieldData", out: Path | None, seed: int, force: bool
) -> None:
    from sumo_perimeter.cli.console import to_stderr
    from sumo_perimeter.report import write_report
    from sumo_perimeter.report.pages.field import summary_lines
    from sumo_perimeter.results.folder import RESULTS
    from sumo_perimeter.scenario.load import load_scenario
    from sumo_perimeter.workflows.field import calibrate as field

    loaded = load_scenario(scenario, region)
    loaded = field.with_region_file(loaded, region) if region else loaded
    out = (out or RESULTS / f"{loaded.name}-probes").expanduser()
    found = field.calibrate_from_field(loaded, data, out, to_stderr().say, seed, force)
    print(*summary_lines(found), sep="\n")
    print(f"Report: {write_report(out)}")
    print(f"Next: sumo-perimeter run {for_the_shell(out / field.SCENARIO_FILE)}")


def _stated(share: str | None) -> float | None:
    from sumo_perimeter.files.values import parse_penetration

    if share is None:
        return None
    with suppress(InputError):
        if value := parse_penetration(share):
            return value
    raise InputError(f"--share {share} is not a share above 0 and up to 1. Write 0.03 or 3%.")


def _fit_counts(
    scenario: "Scenario",
    counts: Path,
    detectors: Path | None,
    out: Path,
    force: bool,
    zone: tzinfo | None,
) -> Path:
    from sumo_perimeter.calibration.counts.fit import fit_counts
    from sumo_perimeter.cli.console import print_table

    fit = fit_counts(scenario, counts, detectors, out, overwrite=force, zone=zone)
    for note in fit.notes:
        print(note)
    print_table("GEH by place", {place.edge: f"{place.geh:.1f}" for place in fit.places})
    print(f"GEH is under 5 at {fit.good_share:.0%} of {len(fit.places)} places: {fit.geh_file}")
    print(f"The scenario with the fitted demand is {fit.scenario_file}")
    return fit.scenario_file


def _print(name: str, calibration: "Calibration") -> None:
    from statistics import median

    from sumo_perimeter.cli.console import print_table

    def ranged(value: float | None, interval: tuple[float, float] | None, unit: str) -> str:
        if value is None or interval is None:
            return "not seen"
        return f"{value:.4g} {unit} ({interval[0]:.4g} to {interval[1]:.4g})"

    mfd, lane_groups = calibration.mfd, calibration.streams
    rows = {
        "v, the MFD's rising slope (95% interval)": ranged(mfd.v_per_h, mfd.v_interval, "/h"),
        "w, its falling slope": ranged(mfd.w_per_h, mfd.w_interval, "/h"),
        "n_cr, the critical accumulation": ranged(mfd.critical_veh, mfd.critical_interval, "veh"),
        "Capacity": f"{mfd.curve.capacity_vph:,.0f} veh/h",
        "Scatter": f"{mfd.scatter:.0%} of the capacity",
        "Hysteresis": "not seen" if mfd.hysteresis is None else f"{mfd.hysteresis:.0%}",
    }
    if lane_groups.ids:  # a region with no gate has none
        rows["Saturation flow, median lane group"] = (
            f"{median(lane_groups.saturation_vph):,.0f} veh/h"
        )
        rows["Lost time, median lane group"] = f"{median(lane_groups.lost_s):.1f} s"
    rows["Inflow that passes a gate"] = f"{calibration.history.metered_share:.0%}"
    scales = ", ".join(f"{scale:g}" for scale in calibration.scales)
    print_table(f"{name}, at {scales} times its demand", rows)
    if mfd.note:
        print(f"{mfd.note} It held up to {max(calibration.points.accumulation_veh):.0f} vehicles.")
