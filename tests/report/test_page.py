import json
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.cli.report import report
from sumo_perimeter.report.drawing.chart import by_row, plot, series
from sumo_perimeter.report.drawing.figures import save_charts
from sumo_perimeter.report.drawing.svg import Frame
from sumo_perimeter.report.page import write_report
from tests.report.folders import (
    HOSTILE,
    edit_json,
    figures,
    read_table,
    replay,
    reported,
    verdict,
    write_table,
)


def test_a_run_is_reported_without_the_slow_libraries(run):
    code = (
        "import sys; from sumo_perimeter.report.page import write_report; "
        "write_report(sys.argv[1]); assert not {'pandas', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, run], check=True)
    page = (run / "report.html").read_text("utf-8")
    assert {"mfd", "accumulation", "queues", "greens", "discharge", "co2"} <= figures(page)
    assert f"{json.loads((run / 'summary.json').read_text())['total_time_h']:.1f}" in verdict(page)
    assert "sumo-perimeter report DIR" in page and not (run / "figures").exists()


def test_the_command_saves_every_figure_of_a_macroscopic_run(study, capsys):
    folder = study / "runs/macro-native-fused-1"
    report(folder)
    page, numbers = reported(folder)
    saved = {path.name for path in (folder / "figures").iterdir()}
    assert saved == {f"{name}.{kind}" for name in figures(page) for kind in ("pdf", "png", "svg")}
    assert numbers["equity"] is numbers["predictions"] is None
    assert "--plant sumo" in page and "--controller mpc" in page
    assert "report.html" in capsys.readouterr().out


@pytest.mark.parametrize("cycles", [0, 1, 2, 5])
def test_a_killed_run_is_reported_up_to_its_last_whole_cycle(run, cycles):
    lines = (run / "cycles.csv").read_text().splitlines(keepends=True)
    (run / "cycles.csv").write_text("".join(lines[: cycles + 1]) + lines[cycles + 1][:9])
    (run / "tripinfo.xml").write_text((run / "tripinfo.xml").read_text()[: 4000 * cycles])
    edit_json(run / "summary.json", status="interrupted", complete=False)
    page, numbers = reported(run)
    assert "interrupted" in verdict(page) and "do not rank" in page
    assert len(replay(page)["runs"][0]["time"]) == cycles if cycles > 1 else not numbers


def test_a_run_that_left_only_its_summary_is_reported(run):
    for path in run.iterdir():
        if path.name != "summary.json":
            path.unlink()
    edit_json(run / "summary.json", status="failed", complete=False, message="SUMO refused.")
    assert verdict(reported(run)[0]).endswith("failed before its first cycle. SUMO refused.")


def test_a_gridlock_is_the_verdict(run):
    edit_json(run / "summary.json", status="gridlock", gridlock_time_s=300, trips_unfinished=7)
    assert "locked up after 5 minutes, and ended with 7 trips unfinished" in verdict(
        reported(run)[0]
    )


def test_a_run_that_ends_in_a_jam_is_never_called_free_of_gridlock(run):
    edit_json(run / "summary.json", ends_in_jam=True, trips_unfinished=1507)
    page = reported(run)[0]
    assert "No gridlock" not in page and "leaves out the time that 1,507 unfinished" in page


def test_a_long_run_on_a_large_network_gives_a_bounded_page(run):
    (head, *rows), cycles, count = read_table(run / "cycles.csv"), 1500, 20_000
    write_table(run / "cycles.csv", [head, *([60 * i, *rows[i % 9][1:]] for i in range(cycles))])
    corners = [divmod(edge, 150) for edge in range(count)]
    edges = {key: [10] * count for key in ("inside", "lanes", "length_m", "speed_mps")}
    edges["shape_m"] = [[[50 * x, 50 * y], [50 * x + 50, 50 * y]] for x, y in corners]
    edit_json(run / "network.json", edges=edges | {"id": list(map(str, range(count)))})
    page, _ = reported(run)
    times = replay(page)["runs"][0]["time"]
    assert len(page) < 2_000_000 and len(times) <= 240 and times[-1] > 0.95 * 60 * cycles


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("queues.csv", "time_s,stream\nsoon,a\n", "queues.csv: this table is damaged"),
        ("cycles.csv", "time_s,n_true\n0\n", "cycles.csv: this table is damaged"),
        ("network.json", "{}", "network.json: damaged"),
        ("network.json", '{"format_version": 99}', "format_version 99 is newer"),
    ],
)
def test_a_damaged_file_is_named(run, name, text, message):
    (run / name).write_text(text)
    with pytest.raises(InputError, match=message):
        write_report(run)


def test_another_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="Name the folder of a run or a study"):
        write_report(tmp_path)


def test_ids_change_no_number(run, request):
    plain = reported(run)[1]
    page, hostile = reported(request.getfixturevalue("hostile_run"))
    assert "<img" not in page and page.count("</script>") == 2
    for question in ("mfd", "gates", "estimation"):
        assert hostile[question][HOSTILE[2]] == plain[question]["mpc"]
    by_gate = hostile["equity"][HOSTILE[2]]["delay_by_gate_s"]
    assert by_gate[HOSTILE[1]] == list(plain["equity"]["mpc"]["delay_by_gate_s"].values())[1]


def test_ids_stay_text_in_saved_figures(tmp_path):
    names = (*HOSTILE[1:], "bell\a")
    drawn = [series(name, "red", "bars", [1, 2, 3, 4], range(4)) for name in names]
    save_charts([by_row("ids", HOSTILE[2], "x", names, drawn, "")], tmp_path)
    ElementTree.parse(tmp_path / "ids.svg")
    assert (tmp_path / "ids.svg").read_text("utf-8").count(HOSTILE[2]) == 3  # title, row, legend


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.floats(-1e9, 1e9) | st.just(np.nan), min_size=1, max_size=9), st.booleans())
def test_every_point_lies_between_the_axes(values, from_zero):
    drawn = series("", "red", "line", range(len(values)), values)
    frame = Frame.of(plot("", "", ("x", "y"), [drawn], "", y_from_zero=from_zero))
    down, ticks = frame.y(drawn.y[np.isfinite(drawn.y)]), frame.chart.y.ticks
    assert ((down >= frame.top) & (down <= frame.bottom + 1e-6)).all()
    assert 2 <= len(set(ticks.values())) == len(ticks) <= 9
