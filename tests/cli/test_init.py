import shlex
from xml.sax.saxutils import quoteattr

import pytest

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.cli.init import init
from sumo_perimeter.scenario.load import load_scenario
from sumo_perimeter.scenario.prepare import prepare
from tests.town import snapshot, town, write


@pytest.mark.parametrize("source", ["town.sumocfg", "town.net.xml"])
def test_the_written_scenario_is_the_one_that_was_proposed(tmp_path, capsys, source):
    inputs, out = town(tmp_path / "données, 1").parent, tmp_path / "out" / "city.toml"
    before = snapshot(inputs)
    init(str(inputs / source), out)
    written, direct = (prepare(load_scenario(spec), 1) for spec in (out, inputs / source))
    assert written.fingerprint == direct.fingerprint
    assert "of its inflow" in capsys.readouterr().out
    assert out.with_suffix(".map.png").read_bytes().startswith(b"\x89PNG")
    assert snapshot(inputs) == before


def test_nothing_is_overwritten_without_force(tmp_path):
    config, out = town(tmp_path), write(tmp_path / "city.toml", "mine")
    with pytest.raises(InputError, match="--force"):
        init(str(config), out)
    assert out.read_text() == "mine"
    init(str(config), out, force=True)
    assert 'sumocfg = "town.sumocfg"' in out.read_text()


def test_odd_names_stay_text(tmp_path, capsys):
    names = {"toll $2_$5": "A1B1 B1A1", '_it\'s "east"': "B1C1 C1B1"}
    zones = "".join(f'<taz id={quoteattr(name)} edges="{own}"/>' for name, own in names.items())
    region, out = write(tmp_path / "zones.xml", f"<a>{zones}</a>"), tmp_path / "my $HOME's.toml"
    init(str(town(tmp_path)), out, region)
    assert {each.name for each in prepare(load_scenario(out), 1).regions} == names.keys()
    assert shlex.split(capsys.readouterr().out.splitlines()[-1])[3] == str(out)
