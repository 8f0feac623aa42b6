import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.network.perimeter import read_perimeter
from sumo_perimeter.network.roads import read_roads
from sumo_perimeter.plants.sumo.signals.driver import SignalDriver
from sumo_perimeter.plants.sumo.signals.gate import FIXED_PROGRAM
from sumo_perimeter.signals.cyclic.splitter import Splitter
from sumo_perimeter.signals.programs import Phase, Program
from sumo_perimeter.signals.stages import find_stages
from sumo_perimeter.system.install import sumo_home
from tests import signal_audit, tiny
from tests.driving import drive, extremes, lengths
from tests.tiny import ALL_RED, EW, EW_YELLOW, NS, NS_YELLOW, TWO_STAGES

FLEXIBLE = {"minDur": 6, "maxDur": 40}
ACTUATED = [(s, state, FLEXIBLE if s > 5 else {}) for s, state in TWO_STAGES]
TRAFFIC = tiny.flow("N-C C-S", 900) + tiny.flow("E-C C-W", 300)


@pytest.fixture(scope="module")
def net(tmp_path_factory):
    return tiny.crossroads(tmp_path_factory.mktemp("crossroads"))


def crossroads(folder, net, phases=TWO_STAGES, begin_s=0, step_s=1, routes=TRAFFIC, **attributes):
    program = tiny.program(phases, **attributes)
    return tiny.case(folder, net, additional=program, routes=routes, begin_s=begin_s, step_s=step_s)


def plans(*north_s):
    return [np.array([seconds, 50 - seconds]) / 60 for seconds in north_s]


@pytest.mark.parametrize("backend", ["libsumo", "traci"])
def test_sumo_shows_the_commanded_durations(tmp_path, net, backend):
    served = []
    shown = drive(
        crossroads(tmp_path, net),
        tmp_path,
        plans(10, 44.6, 0, 30, 12.2, 12),
        backend,
        each_interval=lambda driver, _: served.append(driver.served_s.tolist()),
    )["C"]
    north_s = [10, 45, 5, 30, 12, 12]
    assert [now.duration_s for now in shown] == [
        seconds for north in north_s for seconds in (north, 3, 2, 50 - north, 3, 2)
    ][:-1]
    assert served == [[north, 50 - north] for north in north_s]


@pytest.mark.parametrize(
    ("begin_s", "offset_s", "step_s", "attach_s"),
    [
        (0, 17, 1, 0),
        (57601, -8, 0.5, 0),
        (100, 0, 0.1, 33),
        (0, 0, 1, 60),
        (0, 0, 1, 1),
        (7, 7, 1, 0),
    ],
)
def test_any_begin_offset_step_and_moment_of_attaching(
    tmp_path, net, begin_s, offset_s, step_s, attach_s
):
    case = crossroads(tmp_path, net, begin_s=begin_s, step_s=step_s, offset=offset_s)
    shown = drive(case, tmp_path, plans(10, 41, 7, 7), attach_s=attach_s)["C"]
    first_s = offset_s + math.ceil((begin_s + attach_s - offset_s) / 60) * 60
    greens = [(s.start_s, s.duration_s) for s in shown if s.phase == 0 and s.start_s >= first_s]
    assert greens[:3] == [(first_s, 10), (first_s + 60, 41), (first_s + 120, 7)]


ODD_PROGRAMS = {
    "wraps": [(1, NS), (19, NS), *TWO_STAGES[1:], (1, "uuurrruuurrr"), (9, NS)],
    "fractions": [(30.4, NS), (3.5, NS_YELLOW), (20, EW), (2.7, EW_YELLOW), (1.1, ALL_RED)],
    "next": [
        (9, ALL_RED, {"next": 3}),
        (30, NS),
        (3, NS_YELLOW),
        (20, EW),
        (3, EW_YELLOW, {"next": 1}),
    ],
    "ends green": [(3, EW_YELLOW), (30, NS, FLEXIBLE), (3, NS_YELLOW), (20, EW, FLEXIBLE)],
    "branches": [
        (30, NS, FLEXIBLE),
        (3, NS_YELLOW, {"next": "2 4"}),
        (9, "rrrrrGrrrrrG", FLEXIBLE),
        (3, "rrrrryrrrrry"),
        (20, EW, FLEXIBLE),
        (3, EW_YELLOW),
    ],
}


@pytest.mark.parametrize("step_s", [1, 0.4])
@pytest.mark.parametrize("kind", ["static", "actuated", "delay_based"])
@pytest.mark.parametrize("name", ODD_PROGRAMS)
def test_odd_programs_stay_safe_under_extreme_commands(tmp_path, net, name, kind, step_s):
    case = crossroads(tmp_path, net, ODD_PROGRAMS[name], step_s=step_s, type=kind)
    greens, served = extremes(case, 12), []
    shown = drive(
        case,
        tmp_path,
        greens + greens[-1:] * 4,
        each_interval=lambda driver, _: served.append(
            (driver.served_s, driver.commanded_s(greens[-1]))
        ),
    )["C"]
    stages = read_perimeter(case).signals[0].stages
    last_s = [sum(lengths(shown, phase)[-1] for phase in stage.phases) for stage in stages]
    assert served[-1][0] == pytest.approx(served[-1][1])
    assert last_s == pytest.approx(served[-1][1], abs=2 * step_s)


@pytest.mark.parametrize("kind", ["static", "actuated"])
def test_native_greens_leave_the_signal_untouched(tmp_path, net, kind):
    case = crossroads(tmp_path, net, ACTUATED, type=kind, offset=11)
    due = []
    driven = drive(
        case, tmp_path, plans(30, 30.3, 29.8), each_interval=lambda d, _: due.append(d.due_s)
    )
    with tiny.simulation(case, signal_audit.write_recorder(tmp_path)) as sumo:
        sumo.simulationStep(180)
    assert driven == signal_audit.read_shown(tmp_path)
    assert due == [math.inf] * 3


@pytest.mark.parametrize("backend", ["libsumo", "traci"])
def test_an_actuated_gate_is_taken_over_and_handed_back_between_cycles(tmp_path, net, backend):
    case = crossroads(tmp_path, net, ACTUATED, routes="", type="actuated")
    served = []
    shown = drive(
        case,
        tmp_path,
        plans(30, 12, 12, 30, 30, 44, 44),
        backend,
        each_interval=lambda driver, _: served.append(driver.served_s[0]),
    )["C"]
    # With no traffic, the actuated program runs its minimum greens in cycles of 22 s.
    own, fixed = ("own", 6), FIXED_PROGRAM
    expected = [own] * 3 + [(fixed, 12)] * 2 + [own] * 6 + [(fixed, 40)] * 2  # its maxDur
    assert [(now.program, now.duration_s) for now in shown if now.phase == 0] == expected
    assert served == pytest.approx([np.nan, np.nan, 12, np.nan, np.nan, np.nan, 40], nan_ok=True)


def test_an_actuated_gate_that_rests_in_green_is_taken_over_too(tmp_path, net):
    resting = {"minDur": 6, "maxDur": 9999, "next": "0 1"}
    phases = [(30, NS, resting), *ACTUATED[1:]]
    case = crossroads(tmp_path, net, phases, routes=tiny.flow("N-C C-S", 1500), type="actuated")
    shown = drive(case, tmp_path, plans(*[12] * 5))["C"]
    assert lengths(shown, 0)[0] >= 120
    assert lengths(shown, 0)[-2:] == [12, 12]


def test_pedestrians_keep_their_time_at_a_generated_junction(tmp_path):
    options = ["--sidewalks.guess", "--crossings.guess", "--tls.crossing-clearance.time", "12"]
    net = tiny.crossroads(tmp_path, {"numLanes": 2}, options=options)
    shown = drive(tiny.case(tmp_path, net), tmp_path, [np.array([1.0, 0.0])] * 2)["C"]
    assert lengths(shown, 1) == lengths(shown, 4) == [12, 12]
    assert lengths(shown, 3) == [math.ceil(4 * 3.2 / 1.2)] * 2  # four lanes, on foot


def test_a_late_update_waits_for_the_next_cycle(tmp_path, net):
    case = crossroads(tmp_path, net)
    with tiny.simulation(case, signal_audit.write_recorder(tmp_path)) as sumo:
        driver = SignalDriver(sumo, read_perimeter(case), 1)
        driver.command(*plans(9))
        for now_s in (3, 60, 120):
            sumo.simulationStep(now_s)
            driver.update(now_s)
    assert lengths(signal_audit.audit(case, tmp_path)["C"], 0) == [30, 9]


def test_green_seconds_match_sumos_record(tmp_path, net):
    case = crossroads(tmp_path, net, ODD_PROGRAMS["wraps"], offset=23)
    perimeter, told = read_perimeter(case), {}

    def ask(driver, now_s):
        for window in ((now_s - 10, now_s), (max(now_s - 117, 0), now_s - 31)):
            told[window] = driver.green_seconds(*window)

    shown = drive(case, tmp_path, extremes(case, 12), each_interval=ask)["C"]
    for (from_s, to_s), seconds in list(told.items())[:-2]:
        expected = sum(
            perimeter.phase_service[0][:, now.phase]
            * max(min(now.start_s + now.duration_s, to_s) - max(now.start_s, from_s), 0)
            for now in shown
        )
        assert seconds == pytest.approx(expected)


def test_an_actuated_gate_counts_with_its_nominal_share(tmp_path, net):
    case = crossroads(tmp_path, net, ACTUATED, type="actuated")
    perimeter = read_perimeter(case)
    layout = perimeter.layout
    with tiny.simulation(case) as sumo:
        seconds = SignalDriver(sumo, perimeter, 1).green_seconds(3, 13)
    assert seconds == pytest.approx(10 * layout.service @ layout.native_green)


def test_a_program_that_the_files_do_not_name_is_refused(tmp_path, net):
    case = crossroads(tmp_path, net)
    with tiny.simulation(case) as sumo, pytest.raises(InputError, match="runs the program 'own'"):
        SignalDriver(sumo, read_perimeter(replace(case, additional_files=())), 1)


@pytest.mark.parametrize(
    ("at_s", "meddle", "complaint"),
    [
        (91, lambda lights: lights.setPhaseDuration("C", 0), "intergreen"),
        (62, lambda lights: lights.setPhaseDuration("C", 0), "minimum"),
        (70, lambda lights: lights.setPhaseDuration("C", 21), "drifts"),
        (70, lambda lights: lights.setPhase("C", 3), "out of order"),
        (
            70,
            lambda lights: lights.setLinkState("C", 3, "G") or lights.setProgram("C", "0"),
            "outside",
        ),
    ],
)
def test_the_audit_catches_a_fault(tmp_path, net, at_s, meddle, complaint):
    case = crossroads(tmp_path, net)
    with tiny.simulation(case, signal_audit.write_recorder(tmp_path)) as sumo:
        sumo.simulationStep(at_s)
        meddle(sumo.trafficlight)
        sumo.simulationStep(240)
    with pytest.raises(AssertionError, match=complaint):
        signal_audit.audit(case, tmp_path)


@settings(derandomize=True, deadline=None)
@given(
    native_s=st.lists(st.integers(6, 60), min_size=3, max_size=3),
    weights=st.lists(st.floats(0.01, 1), min_size=3, max_size=3),
    step_ms=st.sampled_from([100, 250, 1000]),
)
def test_rounding_fills_the_cycle_and_misses_by_less_than_a_step(native_s, weights, step_ms):
    phases = tuple(map(Phase, native_s, ("Grr", "rGr", "rrG")))
    splitter = Splitter(find_stages("C", Program("0", "static", phases), {0, 1, 2}, {}), step_ms)
    green_s = 5 + (sum(native_s) - 15) * np.array(weights) / sum(weights)
    durations_ms = splitter.durations_ms(green_s)
    assert durations_ms.sum() == 1000 * sum(native_s)
    assert durations_ms.min() >= 5000
    assert not (durations_ms % step_ms).any()
    assert abs(durations_ms - 1000 * green_s).max() < step_ms


@pytest.mark.parametrize(
    ("city", "net_name", "programs", "gates"),
    [
        ("bologna", "joined_buslanes.net.xml", ["joined_tls.add.xml"], 13),
        ("ingolstadt", "ingolstadt21.net.xml", [], 21),
        ("cologne", "cologne8.net.xml", [], 8),
        ("wildau", "net.net.xml.gz", [], 3),
        (None, "osm.net.xml", [], 13),
    ],
)
def test_real_signals_stay_safe_under_extreme_commands(tmp_path, city, net_name, programs, gates):
    folder = tiny.city_folder(city) if city else sumo_home() / "tools" / "game" / "DRT"
    links = read_roads(folder / net_name).links
    beyond_each_signal = {link.signal: link.to_edge for link in links if link.signal and link.road}
    case = tiny.case(tmp_path, folder / net_name, beyond_each_signal.values(), begin_s=57613)
    case = replace(case, additional_files=tuple(folder / name for name in programs))
    greens = extremes(case, 9)
    shown = drive(case, tmp_path, greens + greens[-1:] * 3)
    perimeter = read_perimeter(case)
    layout = perimeter.layout
    assert len(layout.gate_ids) == gates
    for gate, signal in enumerate(perimeter.signals):
        wanted_s = greens[-1][layout.stage_gate == gate] * signal.cycle_s
        last_s = [sum(lengths(shown[signal.id], k)[-1] for k in s.phases) for s in signal.stages]
        if signal.program.actuated and shown[signal.id][-1].program != FIXED_PROGRAM:
            last_s = [stage.native_s for stage in signal.stages]  # handed back
        assert last_s == pytest.approx(wanted_s, abs=1)
