"""What the runner assumes of Dask, on a cluster within this process."""

import pytest

from sumo_perimeter.experiments.candidate import Candidate
from sumo_perimeter.experiments.cluster import ClusterRunner
from sumo_perimeter.experiments.jobs import Job
from sumo_perimeter.results.summary import read_summary
from sumo_perimeter.simulation.settings import run_settings
from tests import town
from tests.tiny import write_xml

distributed = pytest.importorskip("distributed")


def test_a_run_outlasts_dasks_patience_and_needs_no_file_of_ours(tmp_path, performed):
    loop = '<inductionLoop id="west" lane="left1A1_0" pos="-10"/>'
    loops = write_xml(tmp_path / "loops.xml", "additional", loop)
    region = town.write(tmp_path / "region.txt", "A1B1\nB1A1")
    fields = {"scenario": str(town.town(tmp_path)), "region": region, "end_s": 60}
    settings = run_settings({"detectors.at": str(loops)}, controller="native", **fields)
    job = Job(Candidate.of("native", settings, settings.load_scenario()), 1)
    for file in (loops, region, *tmp_path.glob("town.*")):
        file.unlink()

    class LosesTheFirstWorker(distributed.SchedulerPlugin):
        """As the scheduler does when a worker's connection breaks."""

        is_done = False

        def transition(self, key, start, finish, *arguments, **more):
            if finish == "processing" and not self.is_done:
                self.is_done, address = True, scheduler.tasks[key].processing_on.address
                scheduler.loop.add_callback(scheduler.remove_worker, address, stimulus_id="lost")

    local = {"processes": False, "dashboard_address": None, "protocol": "inproc"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        scheduler = cluster.scheduler
        scheduler.allowed_failures = 0
        scheduler.add_plugin(LosesTheFirstWorker())
        runner = ClusterRunner(cluster.scheduler_address, print)
        failure = runner.attempt(job, tmp_path / "run")
        runner.close()
        assert len(scheduler.workers) == 1
    assert failure is None
    assert "The run uses 1 detector of the file." in read_summary(tmp_path / "run").notes
