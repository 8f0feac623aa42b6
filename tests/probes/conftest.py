"""A town of four signals, as a map and as SUMO drives it."""

from dataclasses import dataclass
from pathlib import Path

import pytest

from sumo_perimeter.network.regions.graph import RoadGraph, read_graph
from sumo_perimeter.scenario.load import load_scenario
from sumo_perimeter.workflows.bench.field_days import FieldDay, field_day
from sumo_perimeter.workflows.field.calibrate import network_of
from tests.tiny import tag, write_xml

LINES = range(4)  # the outer two hold only the streets' ends
PEAK = {"begin": 28_800, "end": 30_300, "departSpeed": "max"}


@dataclass
class Town:
    osm_file: Path
    net_file: Path
    graph: RoadGraph
    days: list[FieldDay]


def write_map(path):
    """Two streets each way, about 200 m apart."""

    def node(row, column):
        signal = tag("tag", {"k": "highway", "v": "traffic_signals"}) * ({row, column} <= {1, 2})
        place = {"lat": 47 + 0.0018 * row, "lon": 8 + 0.0027 * column}
        return tag("node", {"id": 1 + 4 * row + column, **place}, signal)

    def way(number, places):
        body = "".join(tag("nd", {"ref": 1 + 4 * row + column}) for row, column in places)
        body += tag("tag", {"k": "highway", "v": "tertiary"}) + tag(
            "tag", {"k": "maxspeed", "v": 50}
        )
        return tag("way", {"id": number}, body)

    nodes = "".join(node(row, column) for row in LINES for column in LINES)
    ways = "".join(
        way(k, [(k, j) for j in LINES]) + way(10 + k, [(j, k) for j in LINES]) for k in (1, 2)
    )
    return write_xml(path, "osm", nodes + ways)


@pytest.fixture(scope="session")
def town(tmp_path_factory, private_cache):
    folder = tmp_path_factory.mktemp("town")
    osm_file = write_map(folder / "city.osm")
    net_file = network_of(load_scenario(osm_file)).net_file
    graph = read_graph(net_file)
    ways_in, ways_out = (
        [edge for edge, ends in zip(graph.edge_ids, at_the_rim, strict=True) if ends]
        for at_the_rim in (graph.is_source, graph.is_sink)
    )
    flows = "".join(
        tag(
            "flow", {"id": f"secret{i}x{j}", "from": start, "to": end, "probability": 0.0095} | PEAK
        )
        for i, start in enumerate(ways_in)
        for j, end in enumerate(ways_out)
        if start.lstrip("-") != end.lstrip("-")
    )
    write_xml(folder / "true.rou.xml", "routes", flows)
    (folder / "true.toml").write_text('osm = "city.osm"\nroutes = ["true.rou.xml"]\n')
    truth = load_scenario(folder / "true.toml")
    return Town(osm_file, net_file, graph, [field_day(truth, seed, "same") for seed in (1, 2)])
