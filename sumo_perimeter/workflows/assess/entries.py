"""The ways into a region on which traffic cannot be held."""

from collections import Counter
from itertools import pairwise

from sumo_perimeter.network.roads import read_roads
from sumo_perimeter.network.storage import reaches_the_maps_edge
from sumo_perimeter.scenario.survey import affordable_share, survey
from sumo_perimeter.simulation.parts.assembly import Setup
from sumo_perimeter.workflows.assess.record import WeakEntry
from sumo_perimeter.workflows.retime.junctions import peak_trips

LEAST_SHARE = 0.02  # of the region's inflow, for an entry to be worth naming


def weak_entries(setup: Setup, names: dict[str, str]) -> tuple[list[WeakEntry], float]:
    """The busiest first, and the share of the region's traffic that starts inside it.

    An entry lacks room if what comes during the longest red would block the signal upstream.
    `names` gives an edge's street.
    """
    case, perimeter, layout = setup.case, setup.perimeter, setup.perimeter.layout
    share = affordable_share(case, len(perimeter.streets.edge_ids))
    trips, span_s = peak_trips(list(survey(case, planned=True, share=share)))
    each_vph, region = setup.settings.scale / share * 3600 / span_s, case.region_edges
    turns = Counter(turn for trip in trips for turn in pairwise(trip.edges))
    entering = Counter({k: n for k, n in turns.items() if k[0] not in region and k[1] in region})
    roads, found = read_roads(case.net_file), []

    def add(edge: str, count: int, **more: object) -> None:
        if count and count >= LEAST_SHARE * entering.total():
            place = {"id": edge, "name": names.get(edge) or edge}
            place_m = {"position_m": roads.edges[edge].shape_m[-1].tolist()}
            entry = {**place, **place_m, "flow_vph": round(count * each_vph), **more}
            found.append(WeakEntry.model_validate(entry))

    ungated: Counter[str] = Counter()
    for turn in perimeter.ungated_entries:
        ungated[turn[0]] += entering[turn]
    for edge, count in ungated.items():
        add(edge, count, lacks="a signal")
    blocks_nobody = reaches_the_maps_edge(roads, list(perimeter.lane_groups), region)
    for k, group in enumerate(perimeter.lane_groups):
        count, every = (sum(by[group.edge, to] for to in group.exits) for by in (entering, turns))
        room_veh = float(layout.storage_veh[k])
        if layout.lane_group_ids[k] in perimeter.never_held:
            add(group.edge, count, lacks="a signal group of its own")
        elif not blocks_nobody[k] and room_veh < every * each_vph * layout.longest_red_s / 3600:
            add(group.edge, count, lacks="room to wait", room_veh=round(room_veh))
    inside = sum(trip.edges[0] in region for trip in trips)
    return sorted(found, key=lambda k: -k.flow_vph), inside / max(inside + entering.total(), 1)
