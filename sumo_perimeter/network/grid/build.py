"""Builds a synthetic grid with netconvert, and times its signals for its demand (Webster)."""

import tempfile
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from sumo_perimeter.network.grid.demand import draw_routes
from sumo_perimeter.network.grid.spec import GridSpec, Node, edge_id, neighbours, node_id
from sumo_perimeter.system.install import binary, run_tool

__all__ = ["GridFiles", "GridSpec", "build_grid", "draw_routes"]

YELLOW_S = 3
MIN_GREEN_S = 6
TIMING_SEED = 0  # the traffic that the signals are timed for; no run reports on it


@dataclass(frozen=True)
class GridFiles:
    net_file: Path
    signals_file: Path
    region_edges: frozenset[str]


@dataclass(frozen=True)
class Turn:
    start: str
    end: str
    left: bool
    radial: bool  # at a gate: on the road that crosses the ring; elsewhere: north-south

    @property
    def lane(self) -> int:
        """The right lane goes straight on or right; the left lane turns left."""
        return int(self.left)


def build_grid(spec: GridSpec, folder: Path) -> GridFiles:
    region = frozenset(edge_id(link) for link in spec.links() if spec.in_region(link))
    files = GridFiles(folder / "grid.net.xml", folder / "signals.add.xml", region)
    with tempfile.TemporaryDirectory() as scratch:
        _convert(spec, Path(scratch), files.net_file)
        routes = Path(scratch) / "routes.xml"
        draw_routes(spec, files.net_file, TIMING_SEED, routes)
        counts = Counter(
            turn
            for route in ElementTree.parse(routes).iter("route")
            for turn in pairwise(route.attrib["edges"].split())
        )
    link_index = {
        (link.attrib["from"], link.attrib["to"]): int(link.attrib["linkIndex"])
        for link in ElementTree.parse(files.net_file).iter("connection")
        if "tl" in link.attrib
    }
    programs = (_program(spec, node, counts, link_index) for node in spec.junctions())
    _write_xml(files.signals_file, "additional", programs)
    return files


def _turns(spec: GridSpec, node: Node) -> list[Turn]:
    around = neighbours(node)  # anticlockwise
    gate = spec.is_gate(node)
    steps = (2, 3) if gate and not spec.right_turns_at_gates else (1, 2, 3)  # right, on, left
    return [
        Turn(
            edge_id((start, node)),
            edge_id((node, around[(side + step) % 4])),
            left=step == 3,
            radial=spec.depth(start) != 1 if gate else side % 2 == 1,
        )
        for side, start in enumerate(around)
        for step in steps
    ]


def _convert(spec: GridSpec, scratch: Path, net_file: Path) -> None:
    def metres(index: int) -> float:
        on_ring = min(max(index, 0), spec.size + 1)
        return on_ring * spec.block_m + (index - on_ring) * spec.feeder_m

    nodes = (
        f'<node id="{node_id(node)}" x="{metres(node[0])}" y="{metres(node[1])}" '
        f'type="{"dead_end" if spec.depth(node) == 2 else "traffic_light"}"/>'
        for node in sorted({start for start, _ in spec.links()})
    )
    edges = (
        f'<edge id="{edge_id(link)}" from="{node_id(link[0])}" to="{node_id(link[1])}" '
        f'numLanes="2" speed="{spec.speed_kmh / 3.6:.2f}"/>'
        for link in spec.links()
    )
    connections = (
        f'<connection from="{turn.start}" to="{turn.end}" '
        f'fromLane="{turn.lane}" toLane="{turn.lane}"/>'
        for node in spec.junctions()
        for turn in _turns(spec, node)
    )
    arguments = [binary("netconvert"), "--no-turnarounds", "--output-file", str(net_file)]
    for kind, lines in {"node": nodes, "edge": edges, "connection": connections}.items():
        _write_xml(scratch / f"{kind}.xml", f"{kind}s", lines)
        arguments += [f"--{kind}-files", str(scratch / f"{kind}.xml")]
    run_tool(arguments)


def _program(
    spec: GridSpec,
    node: Node,
    counts: Counter[tuple[str, str]],
    link_index: dict[tuple[str, str], int],
) -> str:
    """The paper's four phases: straight on and then left, for each of the two roads."""
    turns = sorted(_turns(spec, node), key=lambda turn: link_index[turn.start, turn.end])
    stages = [
        [turn for turn in turns if (turn.radial, turn.left) == (radial, left)]
        for radial in (False, True)
        for left in (False, True)
    ]
    lane_counts: Counter[tuple[str, int]] = Counter()
    for turn in turns:
        lane_counts[turn.start, turn.lane] += counts[turn.start, turn.end]
    critical = [max(lane_counts[turn.start, turn.lane] for turn in stage) for stage in stages]
    greens_s = webster_greens_s(critical, spec.cycle_s - YELLOW_S * len(stages))

    lines = [f'<tlLogic id="{node_id(node)}" type="static" programID="webster" offset="0">']
    for stage, green_s in zip(stages, greens_s, strict=True):
        state = "".join("G" if turn in stage else "r" for turn in turns)
        yellow = state.replace("G", "y")
        lines.append(
            f'  <phase duration="{green_s}" minDur="{MIN_GREEN_S}" maxDur="{spec.cycle_s}" '
            f'state="{state}"/>\n  <phase duration="{YELLOW_S}" state="{yellow}"/>'
        )
    return "\n".join([*lines, "</tlLogic>"])


def webster_greens_s(critical_flows: list[int], total_s: int) -> list[int]:
    """Whole seconds that equalise the stages' degrees of saturation, none below the minimum."""
    greens_s = np.full(len(critical_flows), MIN_GREEN_S)
    for _ in range(total_s - greens_s.sum()):
        greens_s[np.argmax((np.array(critical_flows) + 1) / greens_s)] += 1
    return greens_s.tolist()


def _write_xml(path: Path, root: str, lines: Iterable[str]) -> None:
    path.write_text("\n".join([f"<{root}>", *lines, f"</{root}>\n"]))
