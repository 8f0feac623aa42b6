"""The validation's numbers, against hand calculations, pandas and SUMO's own record."""

import json
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from sumo_perimeter.api.load import load
from sumo_perimeter.report.content import Group
from sumo_perimeter.report.questions import mfd
from sumo_perimeter.report.recording import Recording
from tests.report.folders import edit_json, figures, read_table, replay, reported, write_table


def test_predictions_are_held_against_the_cycle_that_they_foretell(run):
    result = load(run)
    cycles, made = result.cycles.set_index("time_s"), result.predictions.query("step == 3")
    true = cycles["n_true"].reindex(made["time_s"] + 3 * result.network["interval_s"]).to_numpy()
    held = cycles["n_est"][made["time_s"]].to_numpy()
    numbers = reported(run)[1]["predictions"]["mpc"]
    assert numbers["accumulation_mae_veh"][2] == approx(
        np.nanmean(abs(made["n_predicted"] - true)), 1e-4
    )
    assert numbers["accumulation_unchanged_mae_veh"][2] == approx(
        np.nanmean(abs(held - true)), 1e-4
    )


def test_a_known_loop_gives_its_shift_scatter_and_hysteresis(run):
    # The fit is 10 n, up to 1000 veh/h. The flow is on it while the region fills and 120 veh/h
    # below it while it empties. Two cycles of 90 s make a point.
    fit = load(run).calibration.mfd.model_dump() | {"corners": [[100, 1000]], "critical_veh": None}
    edit_json(run / "calibration.json", mfd=fit)
    edit_json(run / "network.json", interval_s=90)
    n = np.array([20, 30, 40, 50, 60, 70, 80, 90, 80, 70, 60, 50, 40])  # points: 30 50 70 85 70 50
    flow = 10 * (n[1:] + n[:-1]) / 2 - 120 * (np.arange(12) >= 8)
    table = pd.DataFrame(0.0, index=range(13), columns=load(run).cycles.columns)
    table = table.assign(time_s=np.arange(13) * 90, n_true=n, completion_vph=[0, *flow])
    table.to_csv(run / "cycles.csv", index=False)
    numbers = reported(run)[1]["mfd"]["mpc"]
    assert numbers["hysteresis"] == approx(0.12)
    assert numbers["shift"] == approx(-240 / 3550, 1e-4)
    assert numbers["scatter"] == approx(0.12 * (2 / 6) ** 0.5, 1e-4)


def test_one_loaded_road_gives_its_unevenness_and_its_colour(run):
    edges = pd.DataFrame(load(run).network["edges"])
    lane_m = (edges["lanes"] * edges["length_m"])[edges["inside"]]
    edge, time_s = lane_m.index[0], load(run).cycles["time_s"][2]
    rows = [read_table(run / "edges.csv")[0], [time_s, edges["id"][edge], 0.06 * lane_m[edge], 0]]
    write_table(run / "edges.csv", rows)
    page, numbers = reported(run)
    share = lane_m[edge] / lane_m.sum()
    assert numbers["mfd"]["mpc"]["density_cv"] == approx((1 / share - 1) ** 0.5, 1e-4)
    assert numbers["mfd"]["mpc"]["lasting_density_cv"] == approx((1 / share - 1) ** 0.5, 1e-4)
    assert replay(page)["runs"][0]["levels"][2] == "0" * edge + "3" + "0" * (len(edges) - edge - 1)


def test_the_gates_numbers_match_the_tables(run):
    lane_groups = load(run).network["streams"]
    edit_json(
        run / "network.json",
        streams=lane_groups | {"storage_veh": [2] * len(lane_groups["id"])},
    )
    result, (page, numbers) = load(run), reported(run)
    entering = result.discharge.query("kind == 'in'").dropna()
    outside = result.queues.query("kind != 'out'")
    queues = outside.groupby(["time_s", "gate", "stream"])["queue_true"].sum()
    spilled = (queues.groupby(["time_s", "gate"]).max() >= 1.8).mean()
    gates = numbers["gates"]["mpc"]
    assert 0 < spilled < 1
    assert gates["spillback_share"] == approx(spilled, 1e-4)
    assert gates["inflow_over_expected"] == approx(
        entering["discharged_veh"].sum() / entering["expected_veh"].sum(), 1e-4
    )
    frames = replay(page)["runs"][0]
    assert np.sum(frames["queues"], axis=1) == approx(result.cycles["queue_true"].to_numpy())
    assert np.ravel(frames["greens"][:-1]) == approx(
        result.greens["commanded_s"].to_numpy(), abs=0.5
    )


def test_delays_and_co2_match_sumo(run):
    trips = ElementTree.parse(run / "tripinfo.xml").findall("tripinfo")
    delay_s = {t.get("id"): float(t.get("timeLoss")) + float(t.get("departDelay")) for t in trips}
    inbound = [
        delay_s[name] for name, kind, _ in read_table(run / "trips.csv") if kind == "inbound"
    ]
    numbers, summary = reported(run)[1]["equity"]["mpc"], load(run).summary
    assert numbers["mean_delay_s"] == approx(np.mean(list(delay_s.values())), 1e-4)
    assert numbers["delay_by_kind_s"]["inbound"] == approx(np.mean(inbound), 1e-4)
    assert numbers["co2_per_trip_kg"] * len(trips) == approx(summary.co2_kg, 1e-4)


@pytest.mark.parametrize("estimator", ["fused", "oracle"])
def test_only_the_oracle_is_labelled_and_makes_no_error(study, estimator):
    folder = study / f"runs/sumo-mpc-{estimator}-1"
    (page, numbers), cycles = reported(folder), load(folder).cycles
    (errors,) = numbers["estimation"].values()
    expected = ((cycles["n_est"] - cycles["n_true"]) ** 2).mean() ** 0.5
    assert errors["accumulation_rmse_veh"] == approx(expected, 1e-4)
    assert ("ORACLE" in page) == (expected == 0) == (estimator == "oracle")


def judged(folder):
    page = reported(folder)[0]
    return page, json.loads((folder / "validation.json").read_text())["assumptions"]


@pytest.mark.parametrize(("miss", "verdict"), [(8, "holds"), (12, "strained"), (20, "fails")])
def test_a_forecast_worse_than_nothing_changes_is_flagged(run, miss, verdict):
    load(run).cycles.assign(queue_true=30, queue_est=40).to_csv(run / "cycles.csv", index=False)
    made = load(run).predictions.assign(queue_predicted=30 - miss)
    made.to_csv(run / "predictions.csv", index=False)
    page, checks = judged(run)
    assert checks["queue_forecast"]["verdict"] == verdict
    assert checks["queue_forecast"]["value"] == approx(miss / 10)
    assert ("forecast of the queue at the gates is worse" in page) == (miss > 10)
    assert page.count('<b class="') == len(checks) == 11 and "density-map" in figures(page)


@pytest.mark.parametrize(("cycles", "verdict"), [(2, "not tested"), (99, "fails")])
def test_a_discharge_above_capacity_is_flagged_unless_it_rests_on_a_few_cycles(
    run, cycles, verdict
):
    # 20 s of green at 1,800 veh/h pass 10, whatever was planned.
    result = load(run)
    streams = result.calibration.streams.model_dump(mode="json")
    count, entries = len(streams["ids"]), result.discharge.query("kind == 'in'")
    streams |= {"saturation_vph": [1800] * count, "lost_s": [0] * count}
    edit_json(run / "calibration.json", streams=streams)
    flows = result.discharge.assign(green_s=20, discharged_veh=14, capacity_veh=5)
    flows.to_csv(run / "discharge.csv", index=False)
    queued = entries.head(cycles)[["time_s", "stream"]].assign(queue_true=50)
    queues = result.queues.drop(columns="queue_true").merge(queued, how="left")
    queues.fillna({"queue_true": 0}).to_csv(run / "queues.csv", index=False)
    page, checks = judged(run)
    assert checks["saturated_over_capacity"]["verdict"] == verdict
    assert ("discharge 140% of their calibrated capacity" in page) == (verdict == "fails")
    assert "spillback-share-map" in figures(page)


def test_the_road_on_which_traffic_lingers_is_mapped(run):
    """The region fills on one road, and holds as many on another while it empties."""
    edges, times_s = pd.DataFrame(load(run).network["edges"]), load(run).cycles["time_s"]
    inside = edges[edges["inside"]]
    alike = inside[
        (inside[["lanes", "length_m"]] == inside.iloc[0][["lanes", "length_m"]]).all(axis=1)
    ]
    first, second = alike.iloc[0], alike.iloc[-1]
    loads = [(first, 4), (first, 9), (second, 4)]
    rows = [[times_s[k + 1], edge["id"], count, 0] for k, (edge, count) in enumerate(loads)]
    write_table(run / "edges.csv", [read_table(run / "edges.csv")[0], *rows])
    charts = mfd.answer([Group("mpc", "", (Recording(run),))]).charts
    (thick,) = [each for each in charts[-1].series if each.mark == "thick"]
    assert charts[-1].name == "hysteresis-map"
    assert np.transpose([thick.x, thick.y])[:-1].tolist() == second["shape_m"]


def test_the_gate_at_which_the_forecast_goes_wrong_is_mapped(run):
    flows, gates = load(run).discharge, load(run).network["gates"]["id"]
    wrong = flows.stream == flows.stream[flows.gate == gates[2]].iloc[0]
    flows = flows.assign(expected_veh=flows.discharged_veh + 12 * wrong)
    flows.to_csv(run / "discharge.csv", index=False)
    drawing = re.search('id="figure-forecast-map".*?</figure>', reported(run)[0], re.S)[0]
    assert re.findall(r">(\d+: [1-9][\d.]*)</text>", drawing) == ["3: 12.0"]
