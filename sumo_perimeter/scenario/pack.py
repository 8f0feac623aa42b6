"""Sends a scenario to a machine that shares no disk with this one."""

import io
import json
import zipfile
from pathlib import PurePath

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.files.documents import check_version
from sumo_perimeter.network.grid.build import GridSpec
from sumo_perimeter.network.regions.files import RegionSpec
from sumo_perimeter.scenario.prepare import REGION_SEED, prepare
from sumo_perimeter.scenario.scenario import Scenario, SumoFiles
from sumo_perimeter.scenario.schema import DemandSpec
from sumo_perimeter.scenario.sumo.staging import store

FORMAT_VERSION = 1
_MANIFEST = ".packed.json"


def pack_scenario(scenario: Scenario) -> bytes:
    """The region travels as chosen here, so every machine controls the same edges."""
    source = scenario.source
    manifest = {"format_version": FORMAT_VERSION, "name": scenario.name, "notes": scenario.notes}
    manifest["plan"] = scenario.plan
    if scenario.region is not None or isinstance(source, SumoFiles):
        case = prepare(scenario, REGION_SEED)
        manifest["region"] = sorted(case.region_edges)
        manifest["regions"] = {name: sorted(edges) for name, edges in case.regions}
    blob = io.BytesIO()
    with zipfile.ZipFile(blob, "w", zipfile.ZIP_DEFLATED) as archive:
        if isinstance(source, GridSpec):
            manifest["grid"] = source.model_dump(mode="json")
        else:
            manifest["identity"] = source.identity
            manifest["demand"] = source.demand.model_dump(mode="json") if source.demand else None
            listed = json.loads((source.folder / ".checksums.json").read_text())["files"]
            for name in listed:
                archive.write(source.folder / name, name)
        archive.writestr(_MANIFEST, json.dumps(manifest))
    return blob.getvalue()


def unpack_scenario(blob: bytes) -> Scenario:
    try:
        with zipfile.ZipFile(io.BytesIO(blob)) as archive:
            files = {PurePath(name).name: archive.read(name) for name in archive.namelist()}
        manifest = json.loads(files.pop(_MANIFEST))
    except (zipfile.BadZipFile, KeyError, ValueError) as error:
        raise InputError(f"The packed scenario is damaged ({error}). Send it again.") from None
    check_version(manifest, FORMAT_VERSION, "packed scenario")
    source: GridSpec | SumoFiles
    if "grid" in manifest:
        source = GridSpec.model_validate(manifest["grid"])
    else:
        demand = manifest["demand"] and DemandSpec.model_validate(manifest["demand"])
        source = SumoFiles(store(files), manifest["identity"], demand)
    name, edges = manifest["name"], manifest.get("region")
    parts = {
        key: RegionSpec(source=name, edges=own) for key, own in manifest.get("regions", {}).items()
    }
    region = RegionSpec(source=name, edges=edges, parts=parts) if edges else None
    return Scenario(name, source, region, notes=tuple(manifest["notes"]), plan=manifest["plan"])
