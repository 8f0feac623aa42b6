"""What a run says of itself, from the traffic at one signal to the words on its page."""

import html
import json

import pytest

import sumo_perimeter as sp
from sumo_perimeter.calibration.nominal import nominal_calibration
from sumo_perimeter.experiments.verdict import hours
from sumo_perimeter.network.perimeter import read_perimeter
from sumo_perimeter.report.page import write_report
from sumo_perimeter.scenario.load import load_scenario
from sumo_perimeter.scenario.prepare import prepare
from sumo_perimeter.simulation.parts.from_python import python_settings
from sumo_perimeter.workflows.run import run_once
from tests import tiny
from tests.town import write

STARVING = [(10, tiny.NS), (3, tiny.NS_YELLOW), (44, tiny.EW), (3, tiny.EW_YELLOW)]
# It gives the short stage more green: much if it sees vehicles, and a little if it is blind.
SEEING = """
import sumo_perimeter as sp

class Seeing(sp.Controller):
    def decide(self, belief):
        green = self.model.layout.native_green
        return green + (0.3 if belief.penetration > 0.05 else 0.05) * (2 * (green < 0.3) - 1)
"""


def run(folder, law, north_vph, end_s=900, saturation_vph=None, **options):
    """Its summary, and its page."""
    routes = tiny.flow("N-C C-S", north_vph, end=end_s) + tiny.flow("E-C C-W", 100, end=end_s)
    net = tiny.crossroads(folder)
    tiny.case(folder, net, additional=tiny.program(STARVING), routes=routes, end_s=end_s)
    write(folder / "region.txt", "edge:C-S\nedge:S-C\n")
    toml = write(folder / "x.toml", 'sumocfg = "tiny.sumocfg"\nregion.file = "region.txt"\n')
    case = prepare(load_scenario(toml), 1)
    calibration = nominal_calibration(case, read_perimeter(case))
    if saturation_vph:
        flows = {"saturation_vph": (saturation_vph,) * len(calibration.streams.ids)}
        streams = calibration.streams.model_copy(update=flows)
        calibration = calibration.model_copy(update={"streams": streams})
    compare, overrides = options.pop("compare", "none"), {"trial.enabled": False}
    settings, parts = python_settings(law, None, overrides, scenario=str(toml), **options)
    out, summary = run_once(
        settings, folder / "run", jobs=1, compare=compare, calibration=calibration, **parts
    )
    return summary, html.unescape(write_report(out, figures=False).read_text("utf-8"))


def test_the_hours_saved_and_owed_are_those_of_whole_runs(tmp_path):
    law = write(tmp_path / "seeing.py", SEEING)
    own, page = run(tmp_path, law, 700, compare="native,blind", until_clear=True)
    native_h, blind_h, own_h = (
        sp.load(tmp_path / "run" / each).trips.time_s.sum() / 3600
        for each in ("rivals/native", "rivals/blind", "")
    )
    assert native_h > 1.2 * blind_h > 2 * own_h and own.trips_unfinished == 0
    saved = hours(native_h - own_h)
    assert f"saved {1 - own_h / native_h:.0%} of the total time, or {saved}" in page
    assert f"of the {saved} saved, {hours(blind_h - own_h)} are owed" in page


def test_a_run_that_ends_in_a_jam_says_what_its_total_leaves_out(tmp_path):
    own, page = run(tmp_path, "native", 1500)
    assert own.trips_unfinished > 250 and "No gridlock" not in page
    assert f"leaves out the time that {own.trips_unfinished} unfinished trips" in page


def test_the_same_total_is_neither_a_loss_nor_a_saving(tmp_path):
    law = write(tmp_path / "idle.py", SEEING.replace("return green", "return green  #"))
    page = run(tmp_path, law, 100, end_s=300, compare="native", day="light")[1]
    assert "no clear difference" in page and " lost 0" not in page and " saved 0" not in page


@pytest.mark.parametrize(("saturation_vph", "verdict"), [(1800, "holds"), (1200, "fails")])
def test_a_standing_queue_shows_a_wrong_capacity(tmp_path, saturation_vph, verdict):
    page = run(tmp_path, "native", 1500, saturation_vph=saturation_vph)[1]
    checks = json.loads((tmp_path / "run" / "validation.json").read_text())["assumptions"]
    assert checks["saturated_over_capacity"]["verdict"] == verdict
    assert ("of their calibrated capacity, so" in page) == (verdict == "fails")
