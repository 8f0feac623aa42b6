"""A tiny town as a user would bring it: 3 x 3 signals, feeder roads, and flows across.

Junctions are A0 to C2, 100 m apart, with B1 in the middle at (200, 200).
Feeders such as left1A1 are 100 m long.
"""

from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from sumo_perimeter.scenario.sumo.arguments import sumo_arguments
from sumo_perimeter.system.install import binary, run_tool
from tests.tiny import write_xml

CENTRE = frozenset(edge for n in ("A1", "B0", "B2", "C1") for edge in (f"{n}B1", f"B1{n}"))
CROSSINGS = {
    "east": ("left1A1", "C1right1"),
    "west": ("right1C1", "A1left1"),
    "north": ("bottom1B0", "B2top1"),
    "south": ("top1B2", "B0bottom1"),
}
PLAIN = '<net-file value="town.net.xml"/><route-files value="town.rou.xml"/>'


@cache
def net_text(signals="A0,A1,A2,B0,B1,B2,C0,C1,C2", *options):
    with TemporaryDirectory() as scratch:
        grid = ["--grid", "--grid.number=3", "--grid.length=100", "--grid.attach-length=100"]
        lights = [f"--tls.set={signals}"] if signals else []
        command = [binary("netgenerate"), *grid, *lights, *options, "-o", "n.xml"]
        run_tool(command, cwd=Path(scratch))
        return (Path(scratch) / "n.xml").read_text(encoding="utf-8")


def flows(begin=0, end=300, number=20):
    return "".join(
        f'<flow id="{name}" from="{start}" to="{to}" '
        f'begin="{begin}" end="{end}" number="{number}"/>'
        for name, (start, to) in CROSSINGS.items()
    )


def town(folder, options="", routes=None, net=None):
    """Writes the network, routes and a configuration with `options` (XML), which it returns."""
    write_xml(folder / "town.rou.xml", "routes", flows() if routes is None else routes)
    (folder / "town.net.xml").write_text(net or net_text(), encoding="utf-8")
    return write_xml(folder / "town.sumocfg", "configuration", PLAIN + options)


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def run_sumo(case, out_dir, user_options=(), forced=None, **more):
    arguments = sumo_arguments(case, out_dir, user_options=user_options, forced=forced, **more)
    run_tool([binary("sumo"), *arguments, "-X", "never"])


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
