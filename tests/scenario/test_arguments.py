import gzip
from xml.etree import ElementTree

import pytest

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.files.cache import cache_root
from sumo_perimeter.scenario.load import load_scenario
from sumo_perimeter.scenario.prepare import prepare_traffic
from sumo_perimeter.scenario.sumo.arguments import sumo_arguments
from tests.tiny import write_xml
from tests.town import flows, run_sumo, snapshot, town

OUTPUTS = """<additional-files value="sub/outer.add.xml"/><summary value="results/summary.xml"/>
<tripinfo value="trips.xml.gz"/><queue-output value="queues.csv"/><log value="log.txt"/>
<save-state.times value="10"/><end value="60"/>"""
ASKED = {"summary.xml", "trips.xml.gz", "log.txt", "loop.xml", "edges.xml", "tls.xml", "ssm.xml"}


def case_of(config):
    return prepare_traffic(load_scenario(config), 1)


def with_outputs(folder, more=""):
    loop = '<inductionLoop id="a" lane="A1B1_0" pos="5" period="30" file="../loop.xml"/>'
    write_xml(folder / "sub" / "outer.add.xml", "additional", f'{loop}<include href="in.xml"/>')
    inner = f"""<edgeData id="b" file='{folder / "edges.xml"}'/><!-- <include href="gone.xml"/> -->
    <timedEvent type="SaveTLSStates" source="B1" dest="tls.xml"/>"""
    write_xml(folder / "sub" / "in.xml", "additional", inner)
    watched = """<trip id="a" depart="0" from="left0A0" to="A0B0">
    <param key="has.ssm.device" value="true"/><param key="device.ssm.file" value="ssm.xml"/>
    </trip>"""
    return town(folder, OUTPUTS + more, routes=watched + flows())


def names(folder):
    return {path.name for path in folder.iterdir()}


def trips(path):
    return [each.attrib for each in ElementTree.parse(path).iter("tripinfo")]


@pytest.mark.parametrize("name", ["plain", "Köln, Süd 100%"])
def test_every_output_lands_in_the_run_folder_and_nowhere_else(tmp_path, monkeypatch, name):
    inputs, out = tmp_path / name / "in", tmp_path / name / "out"
    case = case_of(with_outputs(inputs))
    monkeypatch.chdir(inputs)
    before = snapshot(inputs), snapshot(case.config_file.parent)
    run_sumo(case, out, ["--fcd-output=fcd.xml"])
    assert names(out) >= ASKED | {"fcd.xml", "state_10.00.xml.gz", "2_queues.csv"}
    assert "queues.csv" not in names(out)
    assert b"<tripinfo " in gzip.decompress((out / "trips.xml.gz").read_bytes())
    assert (snapshot(inputs), snapshot(case.config_file.parent)) == before
    assert not list(cache_root().rglob("loop.xml"))


def test_a_prefix_renames_only_the_users_outputs(tmp_path):
    case, out = (
        case_of(with_outputs(tmp_path / "in", '<output-prefix value="a_"/>')),
        tmp_path / "o",
    )
    run_sumo(case, out, forced={"lanechange-output": str(out / "ours.xml")})
    assert names(out) >= {f"a_{name}" for name in ASKED} | {"ours.xml"}


def test_the_users_outputs_can_be_discarded(tmp_path):
    run_sumo(case_of(with_outputs(tmp_path / "in")), tmp_path / "out", user_outputs=False)
    assert names(tmp_path / "out") == {"run.sumocfg", "sumo-inputs"}


def test_forced_options_win_scales_multiply_and_the_seed_holds(tmp_path):
    options = '<scale value="2"/><random value="true"/><srand value="1"/><end value="10"/>'
    case = case_of(town(tmp_path / "in", options, routes=flows(number=4)))

    def run(name, seed):
        forced = {"tripinfo": str(tmp_path / "t.xml"), "scale": "1.5", "seed": seed, "end": "900"}
        run_sumo(case, tmp_path / name, ["-e", "20", "--random", "--seed=9"], forced)
        return trips(tmp_path / "t.xml")

    first = run("a", "5")
    assert len(first) == 4 * 4 * 3
    assert first == run("b", "5") != run("c", "6")


def test_additional_files_of_the_user_and_our_own_are_added(tmp_path):
    case, out = case_of(with_outputs(tmp_path / "in")), tmp_path / "out"
    theirs = write_xml(tmp_path / "a, b" / "a.xml", "additional", '<laneData id="c" file="c.xml"/>')
    ours = write_xml(out / "ours.xml", "additional", '<laneData id="d" file="d.xml"/>')
    run_sumo(case, out, ["-a", str(theirs)], extra_additional=[ours])
    assert names(out) >= {"loop.xml", "c.xml", "d.xml"}
    assert names(theirs.parent) == {"a.xml"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--fcd-ouptut", "a"], "Did you mean 'fcd-output'"),
        (["--summary"], "needs a value"),
        (["stray"], "expected an option"),
        (["-n", "other.net.xml"], "belongs to the scenario"),
        (["--scale", "big"], "scale is 'big'"),
    ],
)
def test_bad_sumo_options(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        sumo_arguments(case_of(town(tmp_path)), tmp_path / "out", (), options, {"scale": "1"})
