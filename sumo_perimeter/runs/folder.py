"""Makes a folder for results, and writes the parts of a run that never change."""

import json
import shutil
from itertools import count
from pathlib import Path

from sumo_perimeter.errors import InputError
from sumo_perimeter.files.text import write_atomic
from sumo_perimeter.network.layout import StreamKind
from sumo_perimeter.network.perimeter import Perimeter
from sumo_perimeter.runs.summary import FORMAT_VERSION, SUMMARY_FILE

RESULTS = Path("results")


def check_folder(out: Path | None, overwrite: bool) -> None:
    """Refuse a folder that is in use, before any time is spent."""
    if out is None or not out.exists() or (out.is_dir() and not any(out.iterdir())):
        return
    if not ((out / SUMMARY_FILE).is_file() and (out / "network.json").is_file()):
        raise InputError(f"{out}: this exists, and is not a run's folder. Choose another --out.")
    if not overwrite:
        raise InputError(f"{out}: it holds an earlier run. Choose another --out, or add --force.")


def claim_folder(out: Path | None, name: str, overwrite: bool = False) -> Path:
    """An empty folder: `out`, or else the first free one of results/NAME, results/NAME-2, ..."""
    check_folder(out, overwrite)
    try:
        if out is not None:
            out.mkdir(parents=True, exist_ok=True)
            for path in out.iterdir():
                shutil.rmtree(path) if path.is_dir() and not path.is_symlink() else path.unlink()
            (out / "sumo.log").touch(exist_ok=False)  # of two runs that start at once, one loses
            return out.resolve()
        RESULTS.mkdir(exist_ok=True)
        for number in count(1):
            folder = RESULTS / (name if number == 1 else f"{name}-{number}")
            try:
                folder.mkdir()
            except FileExistsError:
                continue
            break
    except OSError as error:
        raise InputError(
            f"{out or RESULTS}: cannot write here ({error.strerror}). Choose another --out."
        ) from None
    return folder.resolve()


def write_network(folder: Path, perimeter: Perimeter) -> None:
    """`network.json`: what a report needs to draw the run with the scenario's files gone."""
    layout, streets = perimeter.layout, perimeter.streets
    edges = {
        "id": streets.edge_ids,
        "inside": streets.edge_inside.tolist(),
        "lanes": streets.edge_lanes.tolist(),
        "length_m": streets.edge_length_m.tolist(),
        "speed_mps": streets.edge_speed_mps.tolist(),
        "shape_m": [shape.round(1).tolist() for shape in streets.edge_shapes],
    }
    gates = {
        "id": layout.gate_ids,
        "cycle_s": layout.cycle_s.tolist(),
        "position_m": streets.gate_position_m.round(1).tolist(),
    }
    stages = {
        "gate": [layout.gate_ids[gate] for gate in layout.stage_gate],
        "phase": layout.stage_phase.tolist(),
        "native_s": (layout.native_green * layout.cycle_s[layout.stage_gate]).round(2).tolist(),
        "feeds_region": (layout.entering @ layout.service > 0.4).tolist(),
    }
    streams = {
        "id": layout.stream_ids,
        "gate": [layout.gate_ids[gate] for gate in layout.stream_gate],
        "kind": [StreamKind(kind).name.lower() for kind in layout.stream_kind],
        "storage_veh": layout.storage_veh.round(1).tolist(),
    }
    network = {
        "format_version": FORMAT_VERSION,
        "interval_s": layout.interval_s,
        "edges": edges,
        "gates": gates,
        "stages": stages,
        "streams": streams,
        "ungated_entries": perimeter.ungated_entries,
    }
    write_atomic(folder / "network.json", json.dumps(network))
