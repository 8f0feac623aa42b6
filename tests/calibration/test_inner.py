"""The inner streams' fit against the tiny grid's own files, and calibrations that lack it."""

import json
from collections import Counter
from itertools import pairwise
from xml.etree import ElementTree

import numpy as np
import pytest

from sumo_perimeter import InputError
from sumo_perimeter.calibration.record import read_calibration
from sumo_perimeter.files.shipped import shipped_folder
from sumo_perimeter.runs.settings import RunSettings
from sumo_perimeter.runs.setup import set_up

GRID = shipped_folder("networks") / "grid.calibration.json"


@pytest.fixture(scope="module")
def setup(tiny_scenario):
    return set_up(RunSettings(scenario=str(tiny_scenario)), lambda message: None)


def test_every_lane_at_an_inner_signal_has_its_phase_of_the_program(setup):
    inner = setup.perimeter.streets.inner
    assert len(inner.ids) == 4 * 8
    logic = ElementTree.parse(setup.case.additional_files[0]).find("tlLogic[@id='x2y2']")
    lanes = ("x1y2-x2y2_0", "x1y2-x2y2_1", "x2y1-x2y2_0", "x2y1-x2y2_1")
    greens_s = [float(phase.get("duration")) for phase in logic[::2]]
    assert [inner.green_s[inner.ids.index(lane)] for lane in lanes] == pytest.approx(greens_s)
    assert set(inner.cycle_s) == {60}


def test_the_uses_are_those_of_the_route_file(setup):
    fit, inner = setup.calibration.inner, setup.perimeter.streets.inner
    routes = [
        r.get("edges").split() for r in ElementTree.parse(setup.case.route_files[0]).iter("route")
    ]
    feeder = Counter(route[0] for route in routes).most_common(1)[0][0]
    source = setup.model.layout.stream_ids.index(f"{feeder}_0")
    entering = [r for r in routes if r[0] == feeder and r[1] in setup.case.region_edges]
    passes = np.mean([sum(turn in inner.by_turn for turn in pairwise(r)) for r in entering])
    fitted = np.array(fit.use_share)[np.equal(fit.use_source, source)]
    assert fitted.sum() == pytest.approx(passes, rel=0.25)  # one seed's routes, against four
    assert fitted.max() <= 1.001


def changed(tmp_path, change):
    data = json.loads(GRID.read_text())
    change(data)
    (tmp_path / "changed.json").write_text(json.dumps(data))
    return read_calibration(tmp_path / "changed.json")


def test_a_calibration_of_version_1_runs_without_tolls_and_says_so(tmp_path):
    def as_released(data):
        data["format_version"] = 1
        del data["inner"]

    said, settings = [], RunSettings(scenario="grid")
    old, new = (
        set_up(settings, said.append, calibration=changed(tmp_path, as_released)),
        set_up(settings, said.append),
    )
    assert old.model.inner is None and new.model.inner is not None
    assert old.calibration.mfd == new.calibration.mfd
    assert sum("inner" in message for message in said) == 1


@pytest.mark.parametrize(
    ("key", "value"), [("use_stream", 9999), ("use_source", 9999), ("capacity_vph", 0)]
)
def test_a_damaged_fit_is_refused_with_the_files_name(tmp_path, key, value):
    with pytest.raises(InputError, match=r"changed\.json.*inner"):
        changed(tmp_path, lambda data: data["inner"][key].__setitem__(0, value))
