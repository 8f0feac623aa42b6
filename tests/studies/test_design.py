import pytest

from sumo_perimeter import InputError
from sumo_perimeter.report.drawing.chart import by_row, series
from sumo_perimeter.workflows.study.design import contenders, read_design


@pytest.mark.parametrize(
    ("written", "seeds"),
    [(3, (1, 2, 3)), ("2", (1, 2)), ("100-102", (100, 101, 102)), ("7, 1-2,7", (7, 1, 2))],
)
def test_seeds(written, seeds):
    assert read_design("grid", seeds=written).seeds == seeds


@pytest.mark.parametrize(
    ("given", "message"),
    [
        *(({"seeds": seeds}, "seeds") for seeds in (0, "5-1", "many", "1-999999999", [], -1)),
        ({"penetrations": "10"}, "10%"),
        ({"scales": "1,0"}, "scales"),
        ({"controllers": "pdi"}, "Did you mean 'pid'"),
        ({"controllers": "pid,PID"}, "Two of"),
        ({"controllers": "pid", "settings": {"setpoint": 1}}, "Did you mean 'set_point'"),
    ],
)
def test_bad_designs_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        contenders(read_design("grid", **given))


def test_a_file_with_variants_under_flags(tmp_path):
    (tmp_path / "own.toml").write_text('law = "bang-bang"')
    path = tmp_path / "plan.toml"
    path.write_text("""
        scenario = "town.toml"
        controllers = ["native", "own.toml+oracle"]
        seeds = 10
        penetrations = ["5%", 0.2]
        settings = { set_point = 0.9, reports.loss = 0.1 }
        variants.tight = { controller = "pid", settings.set_point = 0.5 }
        variants.seer = { controller = "pid", settings.estimation.estimator = "oracle" }
    """)
    design = read_design(path, seeds="2", settings={"reports.delay_s": 5})
    assert (design.seeds, design.penetrations) == ((1, 2), (0.05, 0.2))
    assert design.scenario == str(tmp_path / "town.toml")
    found = {name: each.settings for name, each in contenders(design).items()}
    set_points = {name: each.control.get("set_point") for name, each in found.items()}
    assert set_points == {"native": None, "own+oracle": 0.9, "tight": 0.5, "seer+oracle": 0.9}
    assert {(each.reports.loss, each.reports.delay_s) for each in found.values()} == {(0.1, 5)}

    path.write_text('format_version = 2\nscenario = "grid"')
    with pytest.raises(InputError, match="format_version 2"):
        read_design(path)


def test_two_variants_with_one_name_are_told_apart(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pid.toml").write_text('law = "pid"\nsettings.set_point = 0.5')
    assert list(contenders(read_design("grid", controllers="pid,pid.toml"))) == ["pid", "pid.toml"]
    names = [
        f"mpc with a long horizon, a set point of {k} and no blocking cost" for k in (0.7, 0.9)
    ]
    chart = by_row("", "", "", names, [series("", "", "bars", [1, 2], [0, 1])], "")
    assert list(chart.y.ticks.values()) == names
