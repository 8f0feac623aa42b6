"""Calls SUMO's own tools for signal timing: Webster's method, and the coordinator."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import compress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple
from xml.etree.ElementTree import Element, fromstring, tostring
from xml.sax.saxutils import quoteattr

import numpy as np

from sumo_perimeter.files.cache import cached_folder, digest
from sumo_perimeter.files.documents import read_xml_text
from sumo_perimeter.files.elements import top_elements
from sumo_perimeter.scenario.sumo.options import sumo_build
from sumo_perimeter.scenario.survey import Trip
from sumo_perimeter.signals.files.fixed_plan import SignalTiming, logic_of
from sumo_perimeter.system.install import run_tool, tool
from sumo_perimeter.workflows.retime.junctions import Junction, peak_trips
from sumo_perimeter.workflows.retime.splits import near, share_out

WEBSTER_OPTIONS = ("--unified-cycle", "--min-cycle", "40", "--yellow-time", "3", "--min-green", "5")
HOUR_S = 3600
_PROGRAMS = "<programs />"  # holds their place in the network
_PASSES = str.maketrans("sOo", "ggg")  # the coordinator fails on a link that it never sees green


class _Period(NamedTuple):
    """A time of day with programs of its own. The numbers are places among the junctions."""

    timed: list[int]  # for this period
    running: list[int]  # one for each signal
    routes: str
    scale: float  # on the flows of `routes`


class SumoTools:
    """The tools read programs from a network's file alone, so each call gets a copy of it.

    Timings are in the order of the junctions.
    """

    def __init__(
        self, net_file: Path, junctions: Sequence[Junction], trips: Sequence[Trip], scale: float
    ) -> None:
        """`scale` is on the trips' flows."""
        self._net_file, self._junctions = net_file, junctions
        self._periods = list(_periods(junctions, trips, scale))
        # The tools write an id as it is, so one with an ampersand would break their file.
        ids = sorted({each.signal.id for each in junctions})
        self._aliases = {name: f"signal{number:06}" for number, name in enumerate(ids)}

    def webster(self) -> list[SignalTiming]:
        """Its greens within each signal's limits, and the signal's own intergreens."""
        timings = [each.in_place for each in self._junctions]
        wanted_s = [each.durations_s for each in timings]
        for period in self._periods:
            options = [*WEBSTER_OPTIONS, "-b", "0", "--saturation-headway", f"{2 * period.scale:g}"]
            for k, logic in self._call("tlsCycleAdaptation.py", timings, period, options).items():
                wanted_s[k] = np.array([float(k.attrib["duration"]) for k in logic.iter("phase")])
        return [
            k.in_place.with_durations(share_out(k, k.fixed_cycle_s or own_s.sum(), near(own_s)))
            for k, own_s in zip(self._junctions, wanted_s, strict=True)
        ]

    def coordinated(self, timings: Sequence[SignalTiming]) -> list[SignalTiming]:
        shifted = list(timings)
        for period in self._periods:
            for k, logic in self._call("tlsCoordinator.py", timings, period, []).items():
                shifted[k] = replace(timings[k], offset_s=round(float(logic.attrib["offset"])))
        return shifted

    def _call(
        self, script: str, timings: Sequence[SignalTiming], period: _Period, options: list[str]
    ) -> dict[int, Element]:
        """The programs that it writes for the period's junctions."""
        programs = "".join(self._program(timings[k]) for k in period.running)
        net = self._network[0].replace(_PROGRAMS, programs)

        def build(folder: Path) -> None:
            with TemporaryDirectory() as scratch:
                for name, text in (("in.net.xml", net), ("in.rou.xml", period.routes)):
                    Path(scratch, name).write_text(text, encoding="utf-8")
                files = ["-n", "in.net.xml", "-r", "in.rou.xml", "-o", str(folder / "out.xml")]
                run_tool([tool(script), *files, *options], cwd=Path(scratch))

        key = digest(script, net.encode(), period.routes.encode(), options, sumo_build())
        written = top_elements(cached_folder("timing", key, build) / "out.xml")
        places = {self._aliases[timings[k].signal.id]: k for k in period.timed}
        return {places[k.attrib["id"]]: k for k in written if k.get("id") in places}

    def _program(self, timing: SignalTiming) -> str:
        logic, letters = logic_of(timing, "0"), self._network[1][timing.signal.id]
        logic.set("id", self._aliases[timing.signal.id])
        for phase in logic.iter("phase"):
            state = phase.attrib["state"].translate(_PASSES)
            phase.set("state", "".join(state[letter] for letter in letters))
        return tostring(logic, "unicode")

    @cached_property
    def _network(self) -> tuple[str, dict[str, list[int]]]:
        """Its text with no signal but ours, and by signal the letter that each connection had.

        Each now has a letter of its own, as the tools fail on shared and unused ones.
        """
        root, controlled = fromstring(read_xml_text(self._net_file)), defaultdict(list)
        for link in root.iter("connection"):
            signal, letter = link.attrib.pop("tl", ""), int(link.attrib.pop("linkIndex", -1))
            if signal in self._aliases and letter >= 0:
                controlled[signal].append((letter, link))
        for signal, links in controlled.items():
            links.sort(key=lambda pair: pair[0])
            for number, (_, link) in enumerate(links):
                link.attrib |= {"tl": self._aliases[signal], "linkIndex": str(number)}
        root[:] = [each for each in root if each.tag != "tlLogic"]
        root.insert([each.tag for each in root].index("junction"), fromstring(_PROGRAMS))
        letters = {signal: [letter for letter, _ in links] for signal, links in controlled.items()}
        return tostring(root, "unicode"), letters


def _periods(
    junctions: Sequence[Junction], trips: Sequence[Trip], scale: float
) -> Iterator[_Period]:
    are_on = [each.is_on for each in junctions]
    alike = defaultdict(list)
    for place, is_on in enumerate(are_on):
        alike[is_on.tobytes()].append(place)
    for timed in alike.values():
        now = are_on[timed[0]]
        by_overlap = sorted(range(len(junctions)), key=lambda k: (are_on[k] & now).sum())
        running = {junctions[k].signal.id: k for k in by_overlap}
        routes, span_s = _as_one_hour(list(compress(trips, now)))
        yield _Period(timed, sorted(running.values()), routes, scale * HOUR_S / span_s)


def _as_one_hour(trips: Sequence[Trip]) -> tuple[str, float]:
    """The routes of the busiest hour, spread over the first, and the time that they depart in.

    Left to itself, Webster's tool takes the peak's minute for its second, and scales the flows of
    less than an hour differently from release to release.
    """
    peak = sorted(peak_trips(trips, HOUR_S)[0], key=lambda trip: trip.times_s[0])
    departs_s = np.linspace(HOUR_S - 0.5, 0, len(peak))[::-1]
    vehicles = (
        f'<vehicle id="{number}" depart="{depart_s:.2f}">\n'
        f"<route edges={quoteattr(' '.join(trip.edges))}/>\n</vehicle>\n"
        for number, (trip, depart_s) in enumerate(zip(peak, departs_s, strict=True))
    )
    span_s = max(peak[-1].times_s[0] - peak[0].times_s[0], 1)
    return f"<routes>\n{''.join(vehicles)}</routes>\n", span_s
