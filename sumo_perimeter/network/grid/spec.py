"""The description of a synthetic grid, and the names of its parts.

Junctions lie on a lattice. 1..size are the region, 0 and size+1 the ring road, whose junctions
are the gates and four corners, and -1 and size+2 the far ends of the feeder roads.
"""

from itertools import pairwise, product

from pydantic import Field, field_validator

from sumo_perimeter.basics.options import Options

Node = tuple[int, int]
Link = tuple[Node, Node]


class PeakDemand(Options):
    """Trips an hour where the profile is 1."""

    inbound: float = Field(ge=0)
    outbound: float = Field(ge=0)
    internal: float = Field(ge=0)
    passing: float = Field(ge=0)


class GridSpec(Options):
    size: int = Field(3, ge=2, le=60)  # signals along the region's side; four times as many gates
    block_m: float = Field(200, ge=60)
    feeder_m: float = Field(200, ge=60)
    speed_kmh: float = Field(50, ge=10, le=100)
    cycle_s: int = Field(60, ge=40, le=240)
    right_turns_at_gates: bool = True
    unevenness: float = Field(0.4, ge=0, lt=1)  # a feeder's share of trips is 1 +- this
    peak_vph: PeakDemand
    profile: tuple[tuple[float, float], ...]  # (time in s, share of the peak)
    end_s: float = Field(gt=0)

    @field_validator("profile")
    @classmethod
    def _times_rise(cls, profile: tuple[tuple[float, float], ...]) -> object:
        rising = all(0 <= early[0] < late[0] for early, late in pairwise(profile))
        if len(profile) < 2 or not rising or min(share for _, share in profile) < 0:
            raise ValueError("give two or more [time, share] pairs, times rising, none negative")
        return profile

    def depth(self, node: Node) -> int:
        """0 in the region, 1 on the ring road, 2 at a feeder's far end."""
        return max(0, 1 - min(node), max(node) - self.size)

    def is_gate(self, node: Node) -> bool:
        return self.depth(node) == 1 and any(1 <= axis <= self.size for axis in node)

    def junctions(self) -> list[Node]:
        return list(product(range(self.size + 2), range(self.size + 2)))

    def links(self) -> list[Link]:
        outward = [(node, other) for node in self.junctions() for other in neighbours(node)]
        return sorted({*outward, *((end, start) for start, end in outward)})

    def in_region(self, link: Link) -> bool:
        return min(self.depth(link[0]), self.depth(link[1])) == 0


def neighbours(node: Node) -> list[Node]:
    x, y = node
    return [(x + 1, y), (x, y + 1), (x - 1, y), (x, y - 1)]


def node_id(node: Node) -> str:
    return f"x{node[0] + 1}y{node[1] + 1}"


def edge_id(link: Link) -> str:
    return f"{node_id(link[0])}-{node_id(link[1])}"
