"""Saturation flow and lost time by lane group, from queues that discharge over the stop lines.

The method is the Highway Capacity Manual's field study: in each queue that starts from rest,
the headways after the fourth vehicle give the saturation flow, the first four the start-up loss.
Queues held up beyond the stop line are left out, and a lane group with few queues is drawn towards
the mean of all. Lost time is net of the yellow that drivers use.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import numpy as np

from sumo_perimeter.basics.arrays import Array, BoolArray, IntArray
from sumo_perimeter.basics.errors import RunError
from sumo_perimeter.files.elements import top_elements
from sumo_perimeter.files.values import parse_time_s
from sumo_perimeter.network.perimeter import Perimeter

CROSSINGS_FILE, SWITCHES_FILE = "stop-line-crossings.xml", "signal-switches.xml"
_SWITCH = re.compile(r'<tlsState time="([^"]*)" id="([^"]*)".*? state="([^"]*)"')

START_UP_VEH = 4
LONGEST_HEADWAY_S = 4.0  # a longer gap ends the queue
STANDING_START_MPS = 5.0  # a first vehicle that is faster never stopped
BLOCKED_MPS = 3.0  # a later one that is slower is held up beyond the stop line
HINDERED_RATIO = 1.25  # of a queue's mean headway to the lower quartile of its lane group's
SHORTEST_VEHICLE_M = 2.0  # leaves out bicycles

# What is assumed where nothing was measured, and how many observations an assumption is worth.
DEFAULT_HEADWAY_S, DEFAULT_START_UP_S = 2.0, 1.0
PRIOR_HEADWAYS, PRIOR_PLATOONS = 10, 3


@dataclass(frozen=True, eq=False)
class Platoons:
    """Queues that left a lane without a break. Times count from the green's start."""

    lane_group: IntArray  # (platoon,)
    size_veh: Array
    fourth_s: Array  # NaN in a platoon of fewer vehicles
    last_s: Array
    green_s: Array
    abreast_veh: Array  # crossed on all of the lane group's lanes in that green


def write_detectors(perimeter: Perimeter, folder: Path) -> Path:
    """An additional file that makes SUMO write what `read_platoons` needs into `folder`."""
    root = Element("additional")
    for lane in (lane for lane_group in perimeter.lane_groups for lane in lane_group.lanes):
        # Vehicles stop about a metre short of the lane's end, so none waits on the loop.
        place = {
            "lane": lane.id,
            "pos": f"{max(lane.length_m - 0.1, 0):.2f}",
            "friendlyPos": "true",
        }
        SubElement(root, "instantInductionLoop", place, id=_loop_id(lane.id), file=CROSSINGS_FILE)
    for gate in perimeter.layout.gate_ids:
        SubElement(root, "timedEvent", type="SaveTLSSwitchStates", source=gate, dest=SWITCHES_FILE)
    indent(root)
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "stop-lines.add.xml"
    ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
    return path


def read_platoons(perimeter: Perimeter, folder: Path) -> Platoons:
    """Call it once SUMO has closed its files."""
    if not perimeter.lane_groups:
        return Platoons(np.zeros(0, np.intp), *np.zeros((5, 0)))
    crossings = _read_crossings(_output(folder, CROSSINGS_FILE))
    rows = []
    greens = _read_greens(perimeter, _output(folder, SWITCHES_FILE))
    for index, (lane_group, windows) in enumerate(zip(perimeter.lane_groups, greens, strict=True)):
        lanes = [
            crossings[key] for lane in lane_group.lanes if (key := _loop_id(lane.id)) in crossings
        ]
        for start_s, end_s in windows:
            span_s = (start_s - 1, end_s + 2 * LONGEST_HEADWAY_S)
            passed = [lane[:, slice(*np.searchsorted(lane[0], span_s))] for lane in lanes]
            abreast = sum(lane.shape[1] for lane in passed)
            for time_s, speed_mps in passed:
                times = _unbroken(time_s - start_s, speed_mps)
                if len(times):
                    fourth_s = times[START_UP_VEH - 1] if len(times) >= START_UP_VEH else np.nan
                    rows.append((index, len(times), fourth_s, times[-1], end_s - start_s, abreast))
    lane_groups, *columns = np.array(rows, dtype=float).reshape(-1, 6).T
    return Platoons(lane_groups.astype(np.intp), *columns)


def fit_saturation(perimeter: Perimeter, results: Sequence[Platoons]) -> tuple[Array, Array]:
    """Saturation flow over all lanes in veh/h, and seconds lost a cycle. Shapes: (group,).

    The lost time is net of the yellow that drivers use, so it can be negative.
    """
    count = len(perimeter.lane_groups)
    lane_group = np.concatenate([np.zeros(0, np.intp), *(result.lane_group for result in results)])
    size, fourth_s, last_s, green_s, abreast = np.hstack(
        [np.zeros((5, 0))]
        + [np.array([r.size_veh, r.fourth_s, r.last_s, r.green_s, r.abreast_veh]) for r in results]
    )

    def mean(values: Array, weights: Array | BoolArray, prior: Array | float, worth: int) -> Array:
        total = np.bincount(lane_group, np.where(weights > 0, values * weights, 0), count)
        return (total + worth * prior) / (np.bincount(lane_group, weights, count) + worth)

    def shrunk(values: Array, weights: Array | BoolArray, default: float, worth: int) -> Array:
        """Each lane group's mean, drawn towards the mean of all lane groups."""
        pooled = (np.nansum(values * weights) + default) / (weights.sum() + 1)
        return mean(values, weights, pooled, worth)

    headways = np.maximum(size - START_UP_VEH, 0)
    platoon_headway_s = (last_s - fourth_s) / np.maximum(headways, 1)
    free = ~_hindered(lane_group, platoon_headway_s, headways > 0)
    headway_s = shrunk(platoon_headway_s, headways * free, DEFAULT_HEADWAY_S, PRIOR_HEADWAYS)

    late_s = fourth_s - START_UP_VEH * headway_s[lane_group]
    start_up_s = shrunk(late_s, free & (size >= START_UP_VEH), DEFAULT_START_UP_S, PRIOR_PLATOONS)
    saturated = free & (last_s >= green_s - headway_s[lane_group])
    yellow_used_s = shrunk(last_s - green_s, saturated, 0.0, PRIOR_PLATOONS)

    # Lanes that stay half empty beside a saturated one add only what they carry.
    lanes = np.array([len(group.main_lanes) for group in perimeter.lane_groups], dtype=float)
    lanes_used = np.minimum(mean(abreast / size, size * saturated, lanes, PRIOR_HEADWAYS), lanes)
    return 3600 * lanes_used / headway_s, (start_up_s - yellow_used_s) * _starts(perimeter)


def _loop_id(lane_id: str) -> str:
    return f"stop-line:{lane_id}"


def _output(folder: Path, name: str) -> Path:
    """SUMO puts a configuration's output-prefix and output-suffix around the name."""
    for path in sorted(folder.glob(f"*{Path(name).stem}*")):
        return path
    raise RunError(f"{folder / name} is missing: SUMO ran without the stop-line detectors.")


def _read_crossings(path: Path) -> dict[str, Array]:
    """By loop: times and speeds, in the order of time. Shape: (2, vehicle)."""
    rows = defaultdict(list)
    for event in top_elements(path):
        row = event.attrib
        if row["state"] == "enter" and float(row["length"]) >= SHORTEST_VEHICLE_M:
            rows[row["id"]].append((parse_time_s(row["time"]), float(row["speed"])))
    return {loop: np.array(sorted(crossings)).T for loop, crossings in rows.items()}


def _read_greens(perimeter: Perimeter, path: Path) -> Iterator[list[tuple[float, float]]]:
    """For each lane group, the start and end of every whole green."""
    switches = defaultdict(list)
    # SUMO does not escape the ids and names in this file, so it may be no XML.
    for time, signal_id, state in _SWITCH.findall(path.read_text("utf-8", "replace")):
        switches[signal_id].append((parse_time_s(time), state))
    for signal, service in zip(perimeter.signals, perimeter.phase_service, strict=True):
        for flowing in _flowing(service):
            states = {p.state for p, on in zip(signal.program.phases, flowing, strict=True) if on}
            green = np.array([state in states for _, state in switches[signal.id]], dtype=int)
            changes = np.flatnonzero(np.diff(green)) + 1
            times = [switches[signal.id][change][0] for change in changes[green[:1].sum() :]]
            yield list(zip(times[::2], times[1::2], strict=False))


def _flowing(service: Array) -> BoolArray:
    """The phases that count as a lane group's green, permissive ones too. Shape: (group, phase)."""
    return service > 0.45 * service.max(axis=1, keepdims=True)


def _starts(perimeter: Perimeter) -> Array:
    """Greens a cycle, each weighted by the service that it starts with. Shape: (group,)."""
    starts = []
    for signal, by_phase in zip(perimeter.signals, perimeter.phase_service, strict=True):
        service = by_phase[:, list(signal.order)]
        flowing = _flowing(service)
        starts.append((service * (flowing & ~np.roll(flowing, 1, axis=1))).sum(axis=1))
    return np.concatenate([[], *starts])


def _unbroken(time_s: Array, speed_mps: Array) -> Array:
    """The crossings of the queue that stood at the start of green, until a gap or a blockage."""
    if not len(time_s) or speed_mps[0] > STANDING_START_MPS:
        return time_s[:0]
    broken = np.diff(time_s, prepend=0) > LONGEST_HEADWAY_S
    broken[2:] |= speed_mps[2:] < BLOCKED_MPS
    return time_s[~np.logical_or.accumulate(broken)]


def _hindered(lane_group: IntArray, headway_s: Array, measured: BoolArray) -> BoolArray:
    """Platoons much slower than their lane group's quicker ones. Shapes: (platoon,)."""
    hindered = np.zeros(len(lane_group), dtype=bool)
    for index in np.unique(lane_group[measured]):
        mine = measured & (lane_group == index)
        hindered[mine] = headway_s[mine] > HINDERED_RATIO * np.percentile(headway_s[mine], 25)
    return hindered
