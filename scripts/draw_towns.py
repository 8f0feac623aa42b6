"""Draws towns that the controller has never met, to test whether it carries over.

    python scripts/draw_towns.py FOLDER [--first 1] [--count 6]

A town's shape, signals and trips follow from its number. Its demand rises until its own signals
jam, and no controller has a say in it. Judge the towns with `bench --only control --network`.
"""

import argparse
import math
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import sumolib

from sumo_perimeter.experiments.candidate import Candidate
from sumo_perimeter.experiments.engine import Engine
from sumo_perimeter.experiments.jobs import Job
from sumo_perimeter.scenario.load import load_scenario
from sumo_perimeter.simulation.settings import RunSettings
from sumo_perimeter.system.install import binary, run_tool

PROFILE = ([0, 600, 1800, 2400], [0.45, 1, 1, 0.3])  # times in s, and shares of the peak
END_S = 4800
KINDS = {(True, False): 0.55, (True, True): 0.2, (False, True): 0.08, (False, False): 0.17}
FIRST_VPH_PER_FEEDER_LANE, RISE = 260, 1.15
SMALLEST = {"arm-number": 5, "circle-number": 2, "x-number": 4, "y-number": 3}
LOAD_SEED = 100
JAM_MINUTES_PER_TRIP = 10


def draw_network(random: np.random.Generator, shape: str, folder: Path) -> None:
    block_m, lanes = int(random.integers(130, 240)), int(random.choice([1, 1, 2]))
    sizes: dict[str, object]
    if shape == "spider":
        sizes = {"arm-number": random.integers(5, 9), "circle-number": random.integers(2, 4)}
        sizes |= {"space-radius": block_m, "omit-center": "true", "attach-length": 500}
    else:
        sizes = {"x-number": random.integers(4, 7), "y-number": random.integers(3, 6)}
        sizes |= {"x-length": block_m, "y-length": random.integers(130, 240), "attach-length": 500}
    if lanes > 1:  # a wide town must be small, or it takes minutes to jam
        sizes |= {name: least for name, least in SMALLEST.items() if name in sizes}
    kind = "spider" if shape == "spider" else "grid"
    options = {f"{kind}.{name}": value for name, value in sizes.items()} | {
        kind: "true",
        "seed": random.integers(1000),
        "perturb-x": 30 * (shape == "crooked"),
        "perturb-y": 30 * (shape == "crooked"),
        "default.lanenumber": lanes,
        "turn-lanes": random.choice([0, 1, 1]),
        "turn-lanes.length": random.integers(35, 60),
        "no-turnarounds": "true",
        "tls.guess": "true",
        "tls.cycle.time": random.choice([60, 72, 80, 90]),
        "tls.layout": random.choice(["opposites", "opposites", "incoming"]),
        "tls.default-type": random.choice(["static", "static", "static", "actuated"]),
        "output-file": "town.net.xml",
    }
    # Of the incoming lanes' speeds in m/s: a crossroads of single lanes has 56.
    options["tls.guess.threshold"] = 70 if lanes > 1 or options["turn-lanes"] else 50
    run_tool([binary("netgenerate"), *(f"--{k}={v}" for k, v in options.items())], cwd=folder)


def draw_trips(number: int, load: float, folder: Path) -> int:
    """Most start on a feeder and head for the centre. Returns how many there are."""
    random, net = np.random.default_rng([number, 1]), sumolib.net.readNet(folder / "town.net.xml")
    sources = [edge for edge in net.getEdges() if not edge.getIncoming()]
    sinks = [edge for edge in net.getEdges() if not edge.getOutgoing()]
    middles = {edge: np.mean(edge.getShape(), axis=0) for edge in net.getEdges()}
    centre = np.mean(list(middles.values()), axis=0)
    away_m = {edge: math.dist(middle, centre) for edge, middle in middles.items()}
    reach_m = min(away_m[edge] for edge in sources) - 200
    streets = [edge for edge in away_m if away_m[edge] < reach_m and edge.getOutgoing()]
    pull = np.array([edge.getLength() * math.exp(-away_m[edge] / reach_m) for edge in streets])

    def end(on_a_feeder: bool, feeders: list[sumolib.net.edge.Edge]) -> str:
        if on_a_feeder:
            return str(feeders[random.integers(len(feeders))].getID())
        return str(streets[random.choice(len(streets), p=pull / pull.sum())].getID())

    peak_vph = load * FIRST_VPH_PER_FEEDER_LANE * sum(e.getLaneNumber() ** 0.5 for e in sources)
    times_s = np.arange(PROFILE[0][-1])
    departures = np.repeat(times_s, random.poisson(np.interp(times_s, *PROFILE) * peak_vph / 3600))
    trips = ElementTree.Element("routes")
    for index, depart_s in enumerate(departures):
        from_outside, to_outside = [*KINDS][random.choice(len(KINDS), p=[*KINDS.values()])]
        ends = {"from": end(from_outside, sources), "to": end(to_outside, sinks)}
        start = {"depart": str(depart_s), "departLane": "best", "departSpeed": "max"}
        ElementTree.SubElement(trips, "trip", {"id": f"v{index}", **ends, **start})
    ElementTree.ElementTree(trips).write(folder / "trips.xml")
    files = ["-n", "town.net.xml", "-r", "trips.xml", "-o", "town.rou.xml"]
    spread = ["--weights.random-factor=2", "--ignore-errors", "--alternatives-output=NUL"]
    run_tool([binary("duarouter"), *files, *spread], cwd=folder)
    (folder / "trips.xml").unlink()
    return len(departures)


def draw_town(number: int, folder: Path) -> str:
    folder.mkdir(parents=True)
    shape = ("grid", "spider", "crooked")[number % 3]
    draw_network(np.random.default_rng([number, 0]), shape, folder)
    config = folder / f"{folder.name}.sumocfg"
    config.write_text(
        '<configuration><net-file value="town.net.xml"/><route-files value="town.rou.xml"/>'
        f'<end value="{END_S}"/></configuration>\n'
    )
    load = 1.0
    while True:
        trips = draw_trips(number, load, folder)
        native = Candidate.of("native", RunSettings(controller="native"), load_scenario(config))
        job = Job(native, LOAD_SEED, limit_h=trips * JAM_MINUTES_PER_TRIP / 60)
        with Engine() as engine:
            (run,) = engine.run(config.stem, [job])
        if not run.complete:
            return f"{config}: a {shape} that jams with {trips} trips."
        load *= RISE


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--first", type=int, default=1)
    parser.add_argument("--count", type=int, default=6)
    given = parser.parse_args()
    numbers = range(given.first, given.first + given.count)
    folders = {number: given.folder / f"town{number}" for number in numbers}
    for folder in filter(Path.exists, folders.values()):
        parser.exit(2, f"{folder}: this exists. Choose another folder, or another --first.\n")
    for number, folder in folders.items():
        print(draw_town(number, folder), flush=True)


if __name__ == "__main__":
    main()
