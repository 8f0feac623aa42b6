"""Under any mix of SUMO's options and kinds of signal, `native` is plain SUMO."""

import gzip
import random
import re
from xml.etree import ElementTree

import pytest

from sumo_perimeter.system.install import binary, run_tool
from tests import tiny, town
from tests.quick_runs import uncalibrated

SIGNALS = [
    (),
    ("--tls.default-type=actuated",),
    ("--tls.default-type=delay_based",),
    ("--tls.default-type=NEMA",),
    ("--sidewalks.guess", "--crossings.guess"),
]
WAUT = '<WAUT id="w" startProg="0"><wautSwitch time="77" to="off"/></WAUT>'
WAUT += '<wautJunction wautID="w" junctionID="B1"/>'
ADDITIONAL = [
    "",
    WAUT,
    '<edgeData id="e" file="links.xml" period="100"/>',
    '<vaporizer id="B1C1" begin="50" end="90"/>',
]
# Each group is drawn from by itself.
TRAFFIC = [
    [{"end": 150}, {"end": 900}, {}, {}],
    [{"max-depart-delay": 3}, {"step-length": 0.5}, {"scale": 0.7}, {"max-num-vehicles": 30}, {}],
    [{"time-to-teleport": 15}, {"time-to-teleport": 15, "time-to-teleport.remove": "true"}, {}, {}],
    [{"device.rerouting.probability": 0.5, "device.rerouting.period": 30}, {}],
]
OUTPUTS = [
    [
        {},
        {"tripinfo-output": "trips.xml"},
        {"tripinfo-output": "trips.xml.gz", "tripinfo-output.write-unfinished": "true"},
        {"tripinfo-output": "mine.csv"},
        {"tripinfo-output": "mine.parquet"},
        {"tripinfo-output": "trips.xml", "device.tripinfo.probability": 0.3},
        {"statistic-output": "all.xml"},
    ],
    [
        {"summary-output": "steps.xml"},
        {"vehroute-output": "ways.xml", "vehroute-output.exit-times": "true"},
        {"emission-output": "gas.xml", "device.emissions.probability": 0.2},
        {"fcd-output": "cars.csv", "device.fcd.probability": 0.1},
        {"save-state.times": 100, "save-state.files": "warm.xml"},
    ],
    [
        {},
        {},
        {},
        {"output.format": "csv"},
        {"human-readable-time": "true"},
        {"precision": 1},
        {"output-prefix": "a_"},
    ],
]
_VARYING = re.compile(rb'<!--.*?-->|<performance [^>]*>| duration="\d+"(?=/>)', re.S)


def drawn(groups, draw):
    return {name: value for group in groups for name, value in draw.choice(group).items()}


def content(path):
    data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    if path.name.endswith("steps.xml") and not data.startswith(b"<"):
        return [line.rpartition(b";")[0] for line in data.splitlines()]  # the last is a wall time
    return _VARYING.sub(b"", data)


@pytest.mark.parametrize("seed", range(14))
def test_native_is_plain_sumo(tmp_path, seed):
    draw, plain = random.Random(seed), tmp_path / "plain"
    outputs = drawn(OUTPUTS, draw) | OUTPUTS[0][seed % len(OUTPUTS[0])]
    options = drawn(TRAFFIC, draw) | outputs | {"additional-files": "more.add.xml"}
    tiny.write_xml(plain / "more.add.xml", "additional", draw.choice(ADDITIONAL))
    net = town.net_text("A0,A1,A2,B0,B1,B2,C0,C1,C2", *SIGNALS[seed % len(SIGNALS)])
    body = "".join(f'<{name} value="{value}"/>' for name, value in options.items())
    config = town.town(plain, body, town.flows(end=120, number=40), net)
    inputs = set(plain.iterdir())
    result = uncalibrated(config, tmp_path / "ours")
    run_tool([binary("sumo"), "-c", config, "--seed", "1"], cwd=plain)

    written = set(plain.iterdir()) - inputs
    assert written
    for path in written:
        assert content(result.folder / path.name) == content(path), path.name

    # Plain SUMO's own totals. The devices that it is given must draw the same random numbers.
    share = (
        {"device.tripinfo.probability": "0.999999"}
        if "device.tripinfo.probability" in options
        else {}
    )
    whole = {
        "tripinfo-output": "whole.xml",
        "statistic-output": "count.xml",
        "output.format": "xml",
        **share,
    }
    whole |= {
        "tripinfo-output.write-unfinished": "true",
        "tripinfo-output.write-undeparted": "true",
    }
    whole |= {"human-readable-time": "false", "precision": "2", "output-prefix": "b_", "seed": "1"}
    run_tool([binary("sumo"), "-c", config, *(f"--{k}={v}" for k, v in whole.items())], cwd=plain)
    trips = [row.attrib for row in ElementTree.parse(plain / "b_whole.xml").iter("tripinfo")]
    counts = ElementTree.parse(plain / "b_count.xml").find("vehicles").attrib
    summary = result.summary
    seconds = sum(float(trip["duration"]) + float(trip["departDelay"]) for trip in trips)
    assert summary.total_time_h == pytest.approx(seconds / 3600, abs=1e-3)
    assert summary.trips_unfinished == int(counts["running"]) + int(counts["waiting"])
    assert summary.trips_finished == sum(
        t["arrival"][0] != "-" and not t["vaporized"] for t in trips
    )
    if "scale" not in options:
        assert summary.trips_finished + summary.trips_unfinished + summary.trips_discarded == int(
            counts["loaded"]
        )
    assert "own statistics" not in " ".join(summary.warnings)
