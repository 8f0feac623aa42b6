"""The trips on a synthetic grid, drawn for one seed and routed by duarouter."""

import tempfile
from pathlib import Path

import numpy as np

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.network.grid.spec import GridSpec, Link, edge_id
from sumo_perimeter.system.install import binary, run_tool

# Of the trips between a gate's own feeder and the region, the share that goes straight across.
STRAIGHT_ACROSS = 0.9
# Drivers see each link up to this many times as long as it is, which spreads equal routes.
ROUTE_SPREAD = 1.2


def draw_routes(spec: GridSpec, net_file: Path, seed: int, route_file: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        trips = Path(folder) / "trips.xml"
        trips.write_text(_trips_xml(spec, np.random.default_rng(seed)))
        options = {
            "net-file": net_file,
            "route-files": trips,
            "output-file": route_file,
            "alternatives-output": "NUL",
            "weights.random-factor": ROUTE_SPREAD,
            "seed": seed,
            "xml-validation": "never",
        }
        run_tool([binary("duarouter"), *(f"--{key}={value}" for key, value in options.items())])


def _trips_xml(spec: GridSpec, random: np.random.Generator) -> str:
    places = _Places(spec, random)
    trips = []
    for kind, peak_vph in spec.peak_vph:
        for number, depart_s in enumerate(_departures_s(spec, peak_vph, random)):
            first, *via, last = (edge_id(link) for link in getattr(places, kind)())
            through = f' via="{via[0]}"' if via else ""
            # Trips inside start and end along the street, as at a kerb or a garage.
            start = ' departPos="random_free"' if kind in ("outbound", "internal") else ""
            end = ' arrivalPos="random"' if kind in ("inbound", "internal") else ""
            text = (
                f'<trip id="{kind}.{number}" depart="{depart_s:.0f}" from="{first}" to="{last}"'
                f'{through} departLane="best" departSpeed="max"{start}{end}/>'
            )
            trips.append((depart_s, text))
    return "\n".join(["<routes>", *(text for _, text in sorted(trips)), "</routes>"])


def _departures_s(spec: GridSpec, peak_vph: float, random: np.random.Generator) -> Array:
    """A Poisson process whose rate follows the profile."""
    times_s, shares = np.array(spec.profile).T
    seconds = np.arange(times_s[0], times_s[-1])
    return np.repeat(seconds, random.poisson(np.interp(seconds, times_s, shares) * peak_vph / 3600))


class _Places:
    """Draws the links that a trip of each kind starts on, passes and ends on."""

    def __init__(self, spec: GridSpec, random: np.random.Generator) -> None:
        self.spec, self.random = spec, random
        links = spec.links()
        self.streets = [link for link in links if spec.depth(link[0]) == 0]  # where trips end
        self.feeders = [link for link in links if spec.depth(link[0]) == 2]
        # Busy and quiet feeders belong to the city, so they are the same for every seed.
        spread = spec.unevenness * np.linspace(-1, 1, len(self.feeders))
        busyness = 1 + np.random.default_rng(0).permutation(spread)
        at_gate = np.array([spec.is_gate(end) for _, end in self.feeders])
        self.to_centre = np.cumsum(busyness * np.where(at_gate, 1, 0.15))
        self.past_centre = np.cumsum(busyness * np.where(at_gate, 0.5, 1))

    def inbound(self) -> list[Link]:
        feeder = start, gate = self._feeder(self.to_centre)
        across = (gate, (2 * gate[0] - start[0], 2 * gate[1] - start[1]))
        straight = self.spec.is_gate(gate) and self.random.random() < STRAIGHT_ACROSS
        return [feeder, *([across] if straight else []), self._street()]

    def outbound(self) -> list[Link]:
        return [(end, start) for start, end in reversed(self.inbound())]

    def internal(self) -> list[Link]:
        while True:
            (start, end), last = self._street(), self._street()
            if {start, end} != set(last):
                return [(end, start), last]

    def passing(self) -> list[Link]:
        """Between two feeders that meet the same side of the ring road."""
        ring = (0, self.spec.size + 1)
        while True:
            first, (far, near) = self._feeder(self.past_centre), self._feeder(self.past_centre)
            same_side = any(a == b and a in ring for a, b in zip(first[1], near, strict=True))
            if same_side and near != first[1]:
                return [first, (near, far)]

    def _feeder(self, cumulative: Array) -> Link:
        return self.feeders[np.searchsorted(cumulative, self.random.random() * cumulative[-1])]

    def _street(self) -> Link:
        return self.streets[self.random.integers(len(self.streets))]
