import json

import pandas as pd
import pytest
from filelock import FileLock

import sumo_perimeter as sp
from sumo_perimeter.cli.study import study as command
from sumo_perimeter.report.page import write_report
from tests.town import town


@pytest.fixture
def study(tiny_scenario, tmp_path):
    def quick(controllers="native,pid", **options):
        defaults = {"seeds": 1, "plant": "macro", "out": tmp_path / "out", "jobs": 1}
        return sp.study(tiny_scenario, controllers, report=False, **defaults | options)

    return quick


def test_a_widened_study_runs_only_what_is_new(study, performed):
    study()
    del performed[:]
    result = study(penetrations=[0.5, 0.1], seeds=2)
    ran = [(job.candidate.name, job.settings.penetration, job.settings.seed) for job in performed]
    assert ran == [("pid", 0.5, 1), ("native", 0.5, 2), ("pid", 0.5, 2), ("pid", 0.1, 2)]
    assert len(result.runs) == 8 and result.runs.shared.sum() == 2
    assert result.run("pid", 0.5, 2).summary.seed == 2
    assert not (result.folder / "earlier").exists()


def test_a_changed_setting_reruns_its_controller_and_keeps_the_old_tables(study, performed):
    before = (study().folder / "runs.csv").read_bytes()
    result = study(settings={"set_point": 0.2})
    assert [job.candidate.name for job in performed] == ["native", "pid", "pid"]
    assert result.run("pid").summary.settings["control"]["set_point"] == 0.2
    assert (result.folder / "earlier/1/runs.csv").read_bytes() == before


def test_native_is_the_same_at_any_penetration(tiny_scenario, tmp_path):
    for plant in ("sumo", "macro"):
        few, many = (
            sp.run(
                tiny_scenario, "native", p, plant=plant, out=tmp_path / f"{plant}{p}", report=False
            )
            for p in (0.05, 1)
        )
        assert few.summary.total_time_h == many.summary.total_time_h > 0
        assert few.summary.co2_kg == many.summary.co2_kg


def test_a_crash_stops_nothing_else_and_is_tried_again(study, tmp_path):
    mended, law = tmp_path / "mended", tmp_path / "=crash.py"
    law.write_text(
        "import os\nfrom sumo_perimeter import Controller\n"
        "class Law(Controller):\n"
        "    def decide(self, belief):\n"
        f"        if belief.time_s > 100 and not os.path.exists({str(mended)!r}): os._exit(9)\n"
        "        return self.model.layout.native_green\n"
    )
    with pytest.warns(UserWarning, match="1 of the study's runs failed.*died"):
        result = study([law, "native"])
    assert list(result.runs.status) == ["failed", "finished"]
    assert list(result.comparison.verdict) == ["reference", "cut short"]
    assert result.run("=crash").cycles.time_s.max() <= 100
    assert pd.read_csv(result.folder / "runs.csv").controller[0] == "'=crash"
    mended.touch()
    assert list(study([law, "native"]).runs.status) == ["finished", "finished"]


def test_three_seeds_are_repeated_on_the_macroscopic_plant(study, performed):
    result = study("native", plant="sumo", seeds=4, end_s=60)
    assert list(result.macro_runs.seed) == [1, 2, 3] and set(result.macro_runs.plant) == {"macro"}
    assert study("native", plant="sumo", seeds=4, end_s=60, macro=False).macro_runs.empty
    assert len(performed) == 7


def test_a_study_in_which_every_run_fails_says_why(study, performed):
    with pytest.raises(sp.RunError, match=r"Every run failed.*SUMO refused"):
        study("native", plant="sumo", sumo_options=["--time-to-teleport", "soon"])


def test_folders_of_others_are_left_alone(study, tmp_path, performed):
    out = tmp_path / "out"
    out.mkdir()
    for name in ("thesis.txt", "study.json"):
        (out / name).write_text("{}")
        with pytest.raises(sp.InputError, match=r"not the folder of a study|is missing"):
            study()
        assert [(path.name, path.read_text()) for path in out.iterdir()] == [(name, "{}")]
        (out / name).unlink()
    with FileLock(out / ".sumo-perimeter.lock"), pytest.raises(sp.InputError, match="at work"):
        study()
    assert not performed


def test_replications_are_new_days_and_the_answer_says_which(
    tiny_scenario, tmp_path, performed, capsys
):
    options = {"controllers": "native,pid", "out": tmp_path, "end": 120, "macro": False}
    command([str(tiny_scenario)], seeds="2", report=False, **options)
    runs, printed = sp.load(tmp_path).runs, capsys.readouterr().out
    assert set(runs.day) == {"redraw"}
    page = write_report(tmp_path, figures=False).read_text("utf-8")
    for said in ("On 2 ordinary days", "Days: redraw (seeds 1, 2), with trips drawn anew"):
        assert said in printed and said in page


def test_a_route_files_trips_differ_from_day_to_day(tmp_path, performed):
    trips = "".join(
        f'<trip id="{k}" depart="{k}" from="left1A1" to="C1right1"/>' for k in range(40)
    )
    options = {"seeds": 3, "macro": False, "report": False, "end_s": 400}
    config = town(tmp_path, routes=trips)
    counts = [
        set(
            sp.study(
                config, "native", day=day, out=tmp_path / str(day), **options
            ).runs.trips_finished
        )
        for day in ("same", None)
    ]
    assert counts[0] == {40} and len(counts[1]) > 1


def test_any_rival_is_a_controller(study, performed):
    names, quick = ["native", "retimed", "ideal", "pid", "blind"], {"retime.budget": 10}
    result = study(names, plant="sumo", macro=False, end_s=120, settings=quick)
    assert list(result.runs.controller) == names and set(result.runs.penetration) == {0.1}
    assert set(result.comparison.controller) == set(names)
    used = {name: result.run(name).summary for name in names}
    assert (used["blind"].penetration, used["blind"].settings["controller"]) == (0, "pid")
    assert used["retimed"].plan == "retimed"
    assert used["ideal"].settings["sumo_options"][0] == "--max-num-vehicles"
    with pytest.raises(sp.InputError, match="'blind' needs SUMO"):
        study("native,blind")


def test_every_measure_is_compared_as_csv_and_for_latex(study, performed):
    name, options = "50% & $_{", {"plant": "sumo", "macro": False, "end_s": 120, "seeds": 2}
    result = study("native", variants={name: {"controller": "actuated"}}, **options)
    table = pd.read_csv(result.folder / "measures.csv").set_index(["controller", "measure"])
    text = (result.folder / "measures.tex").read_text()
    assert r"native & 50\% \& \$\_\{ & Change" in text
    assert {"total_time_h", "person_time_h", "co2_kg", "mode_car_time_h"} < {*table.loc[name].index}
    ours, theirs = (
        sum(result.run(each, seed=seed).summary.mean_delay_s for seed in (1, 2)) / 2
        for each in (name, "native")
    )
    change = 100 * (ours / theirs - 1)
    assert table.loc[(name, "mean_delay_s"), "change_percent"] == pytest.approx(change)
    row = next(line for line in text.splitlines() if line.startswith("Mean delay"))
    assert f"& {theirs:.1f} & {ours:.1f} &" in row and f"{change:+.1f}" in row


def test_a_study_of_the_first_format_resumes_on_its_own_days(study, performed):
    options = {"plant": "sumo", "macro": False, "end_s": 60}
    path = study("native", day="same", seeds=2, **options).folder / "study.json"
    stored = json.loads(path.read_text())
    del stored["day"], performed[:]
    path.write_text(json.dumps(stored | {"format_version": 1}))
    assert list(study("native", seeds=None, **options).runs.day) == ["same", "same"]
    assert not performed
