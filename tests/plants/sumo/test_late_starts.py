"""Holds at a crossroads whose southern arm is the region, against SUMO's record of the lights."""

from dataclasses import replace

import numpy as np
import pytest

from sumo_perimeter import Plan
from sumo_perimeter.network.perimeter import read_perimeter
from sumo_perimeter.plants.sumo.bridge import Bridge, Sample
from sumo_perimeter.plants.sumo.sensors.sampling import ReportSettings
from sumo_perimeter.plants.sumo.signals.driver import SignalDriver
from tests import signal_audit, tiny
from tests.driving import drive, unaudited
from tests.signal_audit import spells
from tests.tiny import ALL_RED, EW, EW_YELLOW, NS, TWO_STAGES

NORTH, EAST, SOUTH = 1, 4, 7  # the links straight on
ACTUATED = [(s, k, {"minDur": 5, "maxDur": 40}) if s > 5 else (s, k) for s, k in TWO_STAGES]
TRAFFIC = tiny.flow("N-C C-S", 600) + tiny.flow("S-C C-N", 400) + tiny.flow("E-C C-W", 200)


@pytest.fixture(scope="module")
def net(tmp_path_factory):
    return tiny.crossroads(tmp_path_factory.mktemp("net"))


def crossroads(folder, net, phases=TWO_STAGES, **attributes):
    return tiny.case(folder, net, additional=tiny.program(phases, **attributes), routes=TRAFFIC)


def holding_the_north(case, shares):
    layout = read_perimeter(case).layout
    is_north = np.equal(layout.lane_group_ids, "N-C_0")
    return [Plan(layout.native_green, np.where(is_north, share, 1.0)) for share in shares]


def shown_under(case, folder, shares, **more):
    return drive(case, folder, holding_the_north(case, shares), audit=unaudited, **more)["C"]


def times_s(shown, link, colour="g"):
    return [(at_s, at_s + s) for own, at_s, s in spells(shown, link) if own == colour]


@pytest.mark.parametrize("backend", ["libsumo", "traci"])
def test_a_green_starts_late_at_once_and_ends_with_its_stage(tmp_path, net, backend):
    shown = shown_under(crossroads(tmp_path, net), tmp_path, [1, 0.5, 0.2, 1, 1], backend=backend)
    assert times_s(shown, NORTH) == [(75, 90), (144, 150), (180, 210), (240, 270)]
    assert times_s(shown, SOUTH) == [(60, 90), (120, 150), (180, 210), (240, 270)]
    assert {now.program for now in shown if not 60 <= now.start_s < 180} == {"own"}


def test_a_small_share_is_saved_up_and_a_green_left_out_has_no_yellow(tmp_path, net):
    shown = shown_under(crossroads(tmp_path, net), tmp_path, [1] + [0.1] * 5)
    assert times_s(shown, NORTH) == [(144, 150), (264, 270)]
    assert times_s(shown, NORTH, "y") == [(30, 33), (150, 153), (270, 273)]


@pytest.mark.parametrize(("longest_s", "every_s"), [(150, 120), (300, 300), (100, 60)])
def test_a_shut_entry_gets_a_minimum_green_within_the_longest_red(
    tmp_path, net, longest_s, every_s
):
    case = crossroads(tmp_path, net)
    greens_s = np.array(times_s(shown_under(case, tmp_path, [0] * 17, longest_red_s=longest_s), 1))
    assert set(np.diff(greens_s[:, 0])) == {every_s} and set(np.diff(greens_s).flat) == {5}
    layout = replace(read_perimeter(case).layout, longest_red_s=longest_s)
    north = layout.lane_group_ids.index("N-C_0")
    assert layout.least_shown[north] == pytest.approx(5 / 30 * 60 / every_s)


def test_a_red_and_yellow_moves_to_the_late_green(tmp_path, net):
    phases = [(2, "uuurrruuurrr"), (28, NS), *TWO_STAGES[1:]]
    shown = shown_under(crossroads(tmp_path, net, phases), tmp_path, [1, 0.5, 0, 1, 1])
    assert times_s(shown, NORTH, "u")[:2] == [(74, 76), (180, 182)]
    assert times_s(shown, NORTH)[1:3] == [(76, 90), (182, 210)]


def test_a_green_that_has_not_opened_follows_the_newest_share(tmp_path, net):
    case = crossroads(tmp_path, net, offset=50)  # each decision falls 10 s into the green
    shown = shown_under(case, tmp_path, [0.2, 1, 0.5, 0.2, 1, 1])
    assert times_s(shown, NORTH)[:4] == [(60, 80), (110, 140), (194, 200), (240, 260)]


def test_a_lane_groups_longer_green_opens_with_its_shorter_one(tmp_path, net):
    turn = [(3, "yygrrryygrrr"), (9, "rrGrrrrrGrrr"), (3, "rryrrrrryrrr")]
    phases = [(20, NS), *turn, (20, EW), (3, EW_YELLOW), (2, ALL_RED)]
    shown = shown_under(crossroads(tmp_path, net, phases), tmp_path, [1, 0.3, 1])
    assert times_s(shown, NORTH)[0] == (74, 80) and times_s(shown, NORTH + 1)[0] == (74, 92)


def test_an_actuated_gate_actuates_before_and_after_it_holds(tmp_path, net):
    case = crossroads(tmp_path, net, ACTUATED, type="actuated")
    shown = shown_under(case, tmp_path, [1] * 3 + [0.3] * 5 + [1] * 6)
    assert {now.program for now in shown if not 180 <= now.start_s < 600} == {"own"}
    assert {b - a for a, b in times_s(shown, NORTH) if a > 220 and b < 480} == {9}
    assert min(b - a for a, b in times_s(shown, EAST) if a > 660) < 20


def test_an_entry_that_was_left_out_has_a_green_before_actuation_can_delay_it(tmp_path, net):
    east, north = (10, EW, {"minDur": 5, "maxDur": 90}), (10, NS, {"minDur": 5, "maxDur": 10})
    phases = [east, *TWO_STAGES[4:], north, TWO_STAGES[1], (22, ALL_RED)]
    program = tiny.program(phases, type="actuated")
    case = tiny.case(tmp_path, net, additional=program, routes=tiny.flow("E-C C-W", 2000))
    shown = shown_under(case, tmp_path, [1] * 3 + [0] * 5 + [1] * 5)
    assert 100 < max(b - a for a, b in times_s(shown, NORTH, "r")) <= 150
    assert shown[-1].program == "own"


def test_a_signal_that_is_no_longer_called_returns_to_its_cycle(tmp_path, net):
    case = crossroads(tmp_path, net)
    with tiny.simulation(case, signal_audit.write_recorder(tmp_path)) as sumo:
        driver = SignalDriver(sumo, read_perimeter(case), 1)
        driver.command(*holding_the_north(case, [0.5]))
        driver.update(0)
        sumo.simulationStep(400)
    greens_s = times_s(signal_audit.read_shown(tmp_path)["C"], NORTH)
    assert greens_s == [
        (15, 30),
        (75, 90),
        (120, 150),
        (180, 210),
        (240, 270),
        (300, 330),
        (360, 390),
    ]


@pytest.mark.parametrize("kind", ["static", "actuated"])
def test_the_estimator_is_told_the_green_that_was_shown(tmp_path, net, kind):
    phases = [(s, state.replace("g", "G"), *more) for s, state, *more in ACTUATED]
    case, rounds = crossroads(tmp_path, net, phases, type=kind, offset=13), []
    perimeter = read_perimeter(case)
    with tiny.simulation(case, signal_audit.write_recorder(tmp_path)) as sumo:
        bridge = Bridge(sumo, perimeter, Sample(0, 1, ReportSettings()))
        for plan in holding_the_north(case, [1, 0.5, 0.5, 0.1, 0, 0.7, 1, 0.3, 0.3]):
            bridge.command(plan)
            sumo.simulationStep(bridge.due_s)
            while not bridge.after_step((), ()):
                sumo.simulationStep(bridge.due_s)
            rounds += bridge.observe().rounds
    is_green = np.zeros(540, bool)
    for now in signal_audit.read_shown(tmp_path)["C"]:
        is_green[int(now.start_s) : int(now.start_s + now.duration_s)] = now.state[NORTH] == "G"
    north, from_s = perimeter.layout.lane_group_ids.index("N-C_0"), 0
    for seen in (each for each in rounds if 0 < each.reports.time_s < 480):
        to_s = int(seen.reports.time_s)
        if kind == "static" or from_s >= 80:  # under actuation, it is read off once a round
            assert seen.green_s[north] == pytest.approx(is_green[from_s:to_s].sum())
        assert seen.street_green_s[north] == seen.green_s[north]
        assert seen.green_now[north] == is_green[to_s - 1]
        from_s = to_s
    assert from_s > 400


def test_an_entry_that_shares_a_link_index_with_another_is_shown_the_larger_share(tmp_path, net):
    shared = tmp_path / "shared.net.xml"
    shared.write_text(net.read_text().replace('linkIndex="10"', f'linkIndex="{EAST}"'))
    case = crossroads(tmp_path, shared)
    layout = read_perimeter(case).layout
    shares = [{"E-C_0": 0.25, "W-C_0": 0.5}.get(each, 1) for each in layout.lane_group_ids]
    shown = drive(case, tmp_path, [Plan(layout.native_green, shares)] * 2, audit=unaudited)["C"]
    assert times_s(shown, EAST)[0] == (45, 55)


def test_an_entry_that_cannot_be_held_is_named_with_the_reason(tmp_path, net):
    always = [(s, state[:1] + "G" + state[2:]) for s, state in TWO_STAGES]
    perimeter = read_perimeter(crossroads(tmp_path, net, always))
    assert [*perimeter.never_held] == ["N-C_0"] and "never" in perimeter.never_held["N-C_0"]
    assert perimeter.layout.holdable.tolist() == (
        np.isin(perimeter.layout.lane_group_ids, ["E-C_0", "W-C_0"]).tolist()
    )
    shared = tmp_path / "shared.net.xml"
    shared.write_text(net.read_text().replace(f'linkIndex="{SOUTH}"', f'linkIndex="{NORTH}"'))
    assert "same link index" in read_perimeter(crossroads(tmp_path, shared)).never_held["N-C_0"]
