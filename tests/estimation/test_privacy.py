"""Nothing about an unconnected vehicle reaches the estimator or the controller."""

import pickle
import subprocess
import sys
from xml.etree import ElementTree

from hypothesis import given, settings
from hypothesis import strategies as st

from sumo_perimeter.basics.waiting import Waiting
from sumo_perimeter.control.supervisor import Supervisor
from sumo_perimeter.plants.sumo.plant import SumoPlant
from sumo_perimeter.plants.sumo.sensors.sampling import is_connected
from sumo_perimeter.plants.sumo.session import Session
from sumo_perimeter.simulation.loop import run_loop
from sumo_perimeter.simulation.parts.setup import set_up
from sumo_perimeter.simulation.settings import RunSettings


def closed_loop(setup, folder, routes, *options):
    """All that the estimator is handed, the greens, and the true accumulations."""
    folder.mkdir()
    controller = setup.controller()
    estimator, handed, greens, truths = setup.estimator(controller.horizon), [], [], []

    def estimate(received):
        handed.append(pickle.loads(pickle.dumps(received)))  # a handle on SUMO cannot be pickled
        return estimator.estimate(received)

    def record(belief, decision):
        greens.append(decision.green.tolist())
        truths.append(plant.truth().accumulation_veh)

    arguments = ["-c", str(setup.case.config_file), "-r", str(routes), "--end", "240", *options]
    with Session(arguments, folder / "sumo.log") as session:
        plant = SumoPlant(session, setup.perimeter, setup.sample)
        run_loop(plant, estimate, Supervisor(controller), record)
    return handed, greens, truths


def test_other_unconnected_traffic_changes_no_report_and_no_green(tiny_scenario, tmp_path):
    setup = set_up(RunSettings(scenario=str(tiny_scenario), penetration=0.5), Waiting())
    ids = {True: [], False: []}
    for number in range(200):
        ids[is_connected(f"v{number}", 1, 0.5)].append(f"v{number}")

    def traffic(name, unconnected):
        """The two kinds keep to different streets, so that they cannot hinder each other."""
        routes = {True: "x0y2-x1y2 x1y2-x2y2 x2y2-x3y2", False: "x5y3-x4y3 x4y3-x3y3 x3y3-x2y3"}
        root = ElementTree.Element("routes")
        ElementTree.SubElement(root, "vType", id="steady", sigma="0", speedDev="0")
        for index in range(30):
            for connected in (False, True)[index >= unconnected :]:
                attributes = {"id": ids[connected][index], "depart": str(6 * index)}
                vehicle = ElementTree.SubElement(root, "vehicle", attributes, type="steady")
                ElementTree.SubElement(vehicle, "route", edges=routes[connected])
        ElementTree.ElementTree(root).write(tmp_path / f"{name}.rou.xml")
        return closed_loop(setup, tmp_path / name, tmp_path / f"{name}.rou.xml")

    alone, among_others = traffic("alone", 0), traffic("among", 30)
    assert sum(among_others[2]) > sum(alone[2]) > 0
    assert repr(alone[0]) == repr(among_others[0])
    assert alone[1] == among_others[1]


def test_gps_tells_no_lane_no_route_and_no_share(tiny_scenario, tmp_path):
    """Vehicles of other names, that would part ways only after the run's end, read the same."""
    gps = {"reports": {"kind": "gps"}, "controller": "native"}
    setup = set_up(RunSettings(scenario=str(tiny_scenario), penetration=1, **gps), Waiting())

    def handed(name, onward):
        (routes := tmp_path / f"{name}.rou.xml").write_text(
            '<routes><vType id="slow" sigma="0" speedDev="0" maxSpeed="1"/>'
            f'<flow id="{name}" type="slow" end="200" period="40">'
            f'<route edges="x0y2-x1y2 x1y2-x2y2 x2y2-x3y2 {onward}"/></flow></routes>'
        )
        return closed_loop(setup, tmp_path / name, routes)[0]

    one, other = handed("one", ""), handed("other", "x3y2-x3y3")
    rounds = [each for received in one for each in received.rounds]
    assert sum(len(each.points.vehicle) for each in rounds) > 100
    assert vars(rounds[-1].points).keys() == {"time_s", "vehicle", "position_m", "speed_mps"}
    assert not any(len(each.reports.vehicle) or each.reports.routes for each in rounds)
    assert all(received.rounds[-1].points.time_s <= received.time_s - 30 for received in one[1:])
    assert not any(each.points for received in one for each in received.unreported)
    assert pickle.dumps(one) == pickle.dumps(other)
    knowledge = setup.estimator(1).knowledge
    assert knowledge.penetration is None
    assert setup.calibration.trials and not knowledge.calibration.trials  # they name their share


def test_estimators_and_controllers_import_nothing_of_sumo():
    code = (
        "import sys, sumo_perimeter.control.mpc.stochastic, sumo_perimeter.control.baselines.pid,"
        " sumo_perimeter.estimation.counting;"
        "print([m for m in sys.modules if m.startswith("
        "('traci', 'libsumo', 'sumolib', 'sumo_perimeter.plants', 'sumo_perimeter.scenario'))])"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "[]"


@settings(derandomize=True, database=None)
@given(st.text(max_size=12), st.integers(0, 2**31), st.floats(0, 1), st.floats(0, 1))
def test_a_smaller_sample_lies_inside_a_larger_one(vehicle_id, seed, one, other):
    small, large = sorted((one, other))
    assert is_connected(vehicle_id, seed, small) <= is_connected(vehicle_id, seed, large)


def test_the_sample_has_the_asked_size_and_changes_with_the_seed():
    first, second = ({n for n in range(20_000) if is_connected(str(n), s, 0.1)} for s in (1, 2))
    assert 1850 < len(first) < 2150
    assert len(first & second) < 300


def test_loops_tell_only_how_many_passed_and_for_how_long(tiny_scenario, tmp_path):
    """Unconnected vehicles of other names, that part ways beyond the loops, read the same."""
    sensors = {"penetration": 0, "detectors": {"at": "gates"}, "controller": "native"}
    setup = set_up(RunSettings(scenario=str(tiny_scenario), **sensors), Waiting())

    def handed(name, onward):
        route = f"x0y2-x1y2 x1y2-x2y2 x2y2-x3y2 {onward}"
        (routes := tmp_path / f"{name}.rou.xml").write_text(
            '<routes><vType id="steady" sigma="0" speedDev="0"/>'
            f'<flow id="{name}" type="steady" end="200" period="9">'
            f'<route edges="{route}"/></flow></routes>'
        )
        loops = ",".join(map(str, setup.case.additional_files))
        return closed_loop(setup, tmp_path / name, routes, "-a", loops)[0]

    one, other = handed("one", ""), handed("other", "x3y2-x3y3")
    readings = [
        [each.loops for received in run for each in received.rounds if each.loops]
        for run in (one, other)
    ]
    assert sum(each.vehicles.sum() for each in readings[0]) > 20
    assert all(vars(each).keys() == {"vehicles", "occupancy"} for each in readings[0])
    assert pickle.dumps(one) == pickle.dumps(other)
