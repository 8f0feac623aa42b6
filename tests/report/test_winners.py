"""Who wins and who loses, in a run that holds one bus line back."""

import html
import re

import pandas as pd
import pytest

import sumo_perimeter as sp
from sumo_perimeter.calibration.nominal import nominal_calibration
from sumo_perimeter.network.perimeter import read_perimeter
from sumo_perimeter.report.page import write_report
from sumo_perimeter.scenario.load import load_scenario
from sumo_perimeter.scenario.prepare import prepare
from sumo_perimeter.simulation.parts.from_python import python_settings
from sumo_perimeter.workflows.run import run_once
from tests import town
from tests.report.folders import figures, reported

STREET, LINE = "<i>Rue & Co</i>", "<7> & co"
WEST, NORTH = 'from="left1A1" to="C1right1"', 'from="top0A2" to="A2left2"'
TRAFFIC = f"""<vType id="b" vClass="bus"/>
<flow id="cars" {WEST} begin="0" end="200" period="10"/>
<flow id="held" line="{html.escape(LINE)}" type="b" {WEST} begin="0" end="200" period="50"/>
<flow id="free" line="9" type="b" {NORTH} begin="0" end="200" period="50"/>
<personFlow id="w" begin="0" end="200" period="40"><walk from="A1B1" to="B1C1"/></personFlow>"""


class Holding(sp.Controller):
    def decide(self, belief):
        layout = self.model.layout
        return sp.Plan(layout.native_green, [0.2] * len(layout.lane_group_ids))


@pytest.fixture(scope="module")
def held(tmp_path_factory):
    folder = tmp_path_factory.mktemp("buses")
    net = town.net_text("A1,B1,C1", "--sidewalks.guess", "--crossings.guess")
    net = net.replace('<edge id="left1A1"', f'<edge id="left1A1" name="{html.escape(STREET)}"')
    config = town.town(folder, '<end value="200"/>', TRAFFIC, net)
    region = town.write(folder / "region.txt", "\n".join(town.CENTRE))
    (own := folder / "own.toml").write_text(f"sumocfg = '{config}'\nregion.file = '{region}'")
    case = prepare(load_scenario(own), 1)
    settings, parts = python_settings(Holding, None, {}, scenario=str(own), until_clear=True)
    calibration = nominal_calibration(case, read_perimeter(case))
    return run_once(settings, folder / "run", compare="native", calibration=calibration, **parts)


def row(page, start):
    cells = re.search(rf'<th scope="row">{re.escape(html.escape(start))}.*?</th>(.*?)</tr>', page)
    return re.findall("<td>(.*?)</td>", cells[1])


def test_a_line_that_pays_is_told_first_and_every_mode_stands_beside_the_rival(held):
    folder, own = held
    (page, numbers), rival = reported(folder), own.rivals["native"]
    ours_h, theirs_h = (run.by_line[LINE].total_time_h for run in (own, rival))
    harm = f"line {html.escape(LINE)} took {100 * (ours_h / theirs_h - 1):.0f}% longer"
    assert page.index(harm) < page.index('id="gains"') and "line 9 took" not in page
    assert row(page, f"Line {LINE}")[:2] == [f"{theirs_h:,.2f} h", f"{ours_h:,.2f} h"]
    assert row(page, "Line 9")[2] == "+0.0%"
    for start, mode in (("Cars", "car"), ("Buses", "bus"), ("Pedestrians (5", "pedestrian")):
        both_h = [f"{run.by_mode[mode].total_time_h:.2f} h" for run in (rival, own)]
        assert row(page, start)[:2] == both_h
    assert row(page, "All people")[0] == f"{rival.person_time_h:.1f} h"
    waits = [f"{run.longest_gate_wait_s:,.0f} s" for run in (rival, own)]
    assert row(page, "Longest wait at a gate")[:2] == waits
    assert [*numbers["equity"]] == ["native", own.controller]


def test_the_map_names_the_street_that_loses(held):
    folder, _ = held
    page = write_report(folder, figures=False).read_text("utf-8")
    ours_h, theirs_h = (
        pd.read_csv(run / "streets.csv").set_index("edge").time_h["left1A1"]
        for run in (folder, folder / "rivals" / "native")
    )
    assert row(page, STREET)[2] == f"{ours_h - theirs_h:+,.2f} h" and ours_h > 2 * theirs_h
    assert "winners-map" in figures(page) and f">{html.escape(STREET)}</text>" in page
    assert "<i>Rue" not in page
