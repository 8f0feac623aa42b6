"""Calls SUMO's own tools for signal timing: Webster's method, and the coordinator."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from xml.etree.ElementTree import Element
from xml.sax.saxutils import quoteattr

import numpy as np

from sumo_perimeter.files.cache import cached_folder, digest
from sumo_perimeter.files.documents import read_xml_text
from sumo_perimeter.network.roads import top_elements
from sumo_perimeter.network.signals.fixed_plan import SignalTiming, plan_text
from sumo_perimeter.scenario.sumo.options import sumo_build
from sumo_perimeter.scenario.survey import Trip
from sumo_perimeter.system.install import run_tool, tool
from sumo_perimeter.workflows.retime.junctions import Junction
from sumo_perimeter.workflows.retime.splits import near, share_out

WEBSTER_OPTIONS = ("--unified-cycle", "--min-cycle", "40", "--yellow-time", "3", "--min-green", "5")
_LOGIC = re.compile(r"<tlLogic\s[^>]*?(?:/>|>.*?</tlLogic>)", re.DOTALL)
_ID = re.compile(r"\sid=\"([^\"]*)\"")
_CONTROLLED = re.compile(r'\stl="([^"]*)"([^<>]*?)\slinkIndex="(-?\d+)"')
_STATE = re.compile(r'(?<=\sstate=")[^"]*')
_PASSES = str.maketrans("sOo", "ggg")  # the coordinator fails on a link that it never sees green


class SumoTools:
    """The tools read programs from a network's file alone, so each call gets a copy of it."""

    def __init__(
        self, net_file: Path, junctions: Sequence[Junction], trips: Sequence[Trip], scale: float
    ) -> None:
        """`scale` is on the trips' flows."""
        self._net, self._junctions, self._scale = read_xml_text(net_file), junctions, scale
        first_s = min(trip.times_s[0] for trip in trips)
        vehicles = (
            f'<vehicle id="{number}" depart="{trip.times_s[0] - first_s:.2f}">\n'
            f"<route edges={quoteattr(' '.join(trip.edges))}/>\n</vehicle>\n"
            for number, trip in enumerate(sorted(trips, key=lambda trip: trip.times_s[0]))
        )
        self._routes = f"<routes>\n{''.join(vehicles)}</routes>\n"

    def webster(self) -> list[SignalTiming]:
        """Its greens within each signal's limits, and the signal's own intergreens."""
        own = [each.in_place for each in self._junctions]
        options = [*WEBSTER_OPTIONS, "--saturation-headway", f"{2 * self._scale:g}"]
        logics = self._call("tlsCycleAdaptation.py", own, options)
        timings = []
        for junction, timing in zip(self._junctions, own, strict=True):
            if (logic := logics.get(timing.signal.id)) is not None:
                wanted_s = np.array([float(k.attrib["duration"]) for k in logic.iter("phase")])
                durations_s = share_out(junction, wanted_s.sum(), near(wanted_s))
                timing = replace(timing, durations_s=durations_s)
            timings.append(timing)
        return timings

    def coordinated(self, timings: Sequence[SignalTiming]) -> list[SignalTiming]:
        logics = self._call("tlsCoordinator.py", timings, [])
        offsets_s = {name: round(float(logic.attrib["offset"])) for name, logic in logics.items()}
        return [replace(k, offset_s=offsets_s.get(k.signal.id, k.offset_s)) for k in timings]

    def _call(
        self, script: str, timings: Sequence[SignalTiming], options: list[str]
    ) -> dict[str, Element]:
        """The programs that it writes, by signal."""
        net = self._with(timings)

        def build(folder: Path) -> None:
            with TemporaryDirectory() as scratch:
                for name, text in (("in.net.xml", net), ("in.rou.xml", self._routes)):
                    Path(scratch, name).write_text(text, encoding="utf-8")
                files = ["-n", "in.net.xml", "-r", "in.rou.xml", "-o", str(folder / "out.xml")]
                run_tool([tool(script), *files, *options], cwd=Path(scratch))

        key = digest(script, net.encode(), self._routes.encode(), options, sumo_build())
        written = top_elements(cached_folder("timing", key, build) / "out.xml")
        return {logic.attrib["id"]: logic for logic in written if logic.tag == "tlLogic"}

    def _with(self, timings: Sequence[SignalTiming]) -> str:
        """The network with these programs in place of their signals' own, and no other signal.

        Each connection gets a letter of its own, as the tools fail on shared and unused ones.
        """
        ours = {_ID.findall(logic)[0]: logic for logic in _LOGIC.findall(plan_text(timings))}
        links: dict[str, list[tuple[int, int]]] = defaultdict(list)  # its letter, and its place
        for found in _CONTROLLED.finditer(self._net):
            links[found[1]] += [(int(found[3]), found.start())] * (int(found[3]) >= 0)
        number = {at: k for own in links.values() for k, (_, at) in enumerate(sorted(own))}

        def connection(found: re.Match[str]) -> str:
            if found[1] not in ours or found.start() not in number:
                return found[2]
            return f' tl="{found[1]}"{found[2]} linkIndex="{number[found.start()]}"'

        def program(found: re.Match[str]) -> str:
            name = _ID.findall(found[0])[0]
            letters = [letter for letter, _ in sorted(links[name])]
            logic = ours.pop(name, "")
            return _STATE.sub(lambda s: "".join(s[0][k] for k in letters).translate(_PASSES), logic)

        return _LOGIC.sub(program, _CONTROLLED.sub(connection, self._net))
