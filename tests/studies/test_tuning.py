import pandas as pd
import pytest

from sumo_perimeter import InputError
from sumo_perimeter.control.registry import choose_controller
from sumo_perimeter.experiments.engine import Engine
from sumo_perimeter.simulation.settings import run_settings
from sumo_perimeter.workflows import tune as tuning

# It starves the inflow as far as `aim` is from 0.3, so the best setting is known.
LAW = """
from sumo_perimeter import Controller, Meter, Options

class Aim(Options):
    aim: float = 0.9
    unused: int = 2

class Law(Controller):
    Settings = Aim

    def decide(self, belief):
        inflow_vph = 1000 * (1 - abs(self.settings.aim - 0.3))
        return Meter(self.model, belief).admit(inflow_vph).green
"""


def tune(settings, out, budget, **options):
    with Engine(jobs=1) as engine:
        return tuning.tune(settings, out, budget, engine, **options)


@pytest.fixture
def settings(tiny_scenario, tmp_path):
    (tmp_path / "law.py").write_text(LAW)
    path = tmp_path / "aim.toml"
    path.write_text('law = "law.py"\ntune = { aim = [0, 1], unused = [1, 9] }')
    return run_settings(scenario=str(tiny_scenario), controller=str(path), plant="macro")


def test_twelve_runs_find_a_known_optimum_and_are_not_repeated(settings, tmp_path, performed):
    path = tune(settings, tmp_path / "out", budget=12)
    assert choose_controller(str(path)).settings.aim == pytest.approx(0.3, abs=0.1)
    trials = pd.read_csv(path.with_name("trials.csv"))
    assert len(performed) == len(trials) == 12 and trials.aim[0] == 0.9
    assert list(trials[trials.chosen].seed) == [100, 101, 102]

    text = path.read_text()
    assert tune(settings, tmp_path / "out", budget=12).read_text() == text
    assert len(performed) == 12 and not path.with_name("earlier").exists()


@pytest.mark.parametrize("budget", [2, 4, 5])
def test_a_small_budget_is_kept(settings, tmp_path, performed, budget):
    tune(settings.model_copy(update={"end_s": 60}), tmp_path / "out", budget, seeds_asked=5)
    assert len(performed) == budget


def test_bad_requests_cost_no_run(settings, tmp_path):
    out = tmp_path / "out"
    with pytest.raises(InputError, match="from 100 up"):
        tune(settings, out, 12, seeds_asked="1,2")
    with pytest.raises(InputError, match="nothing to tune"):
        tune(settings.model_copy(update={"controller": "native"}), out, 12)
    with pytest.raises(InputError, match="not the folder of a tuning"):
        tune(settings, tmp_path, 12)
    (tmp_path / "aim.toml").write_text('law = "pid"\ntune.set_point = [-1, 1]')
    with pytest.raises(InputError, match="set_point"):
        tune(settings, out, 12)
    assert not out.exists()


def test_settings_that_save_time_by_discarding_trips_do_not_win(tiny_scenario, tmp_path, performed):
    """SUMO gives up on a trip that cannot enter, so shut gates take the least time."""
    (tmp_path / "law.py").write_text(LAW.replace("= 0.9", "= 0.3").replace("1000", "9000"))
    path = tmp_path / "aim.toml"
    path.write_text('law = "law.py"\ntune = { aim = [1.29, 1.3] }')
    options = ("--max-depart-delay=0", "--time-to-teleport=12", "--time-to-teleport.remove")
    fields = {"scenario": str(tiny_scenario), "controller": str(path), "sumo_options": options}
    tuned = tune(run_settings(scale=2, end_s=300, **fields), tmp_path / "out", budget=2)
    trials = pd.read_csv(tuned.with_name("trials.csv"))
    assert trials.total_time_h[1] < trials.total_time_h[0]
    assert trials.trips_discarded[1] > trials.trips_discarded[0]
    assert choose_controller(str(tuned)).settings.aim == 0.3
