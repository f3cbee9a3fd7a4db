"""run.json, and what a new run keeps or removes of the one that it replaces."""

import hashlib
import json
from pathlib import Path
from typing import Any

from needs.data.dataset import Dataset
from needs.planning.record import RUN_FORMAT
from needs.plumbing.files import json_text
from needs.plumbing.staging import is_inside
from needs.version import __version__
from needs.vocabulary.connections import CONNECTIONS
from needs.vocabulary.faults import Fault


def read_run(folder: Path) -> dict[str, Any]:
    """The description of the run in `folder`; empty if there is none that can be read."""
    try:
        described = json.loads((folder / "run.json").read_text(encoding="utf-8"))
        version = described["format_version"]
    except (OSError, ValueError, KeyError, TypeError):
        return {}
    if version != RUN_FORMAT:
        raise Fault("newer_run", folder, version=str(version))
    return described


def run_files(described: dict[str, Any]) -> list[str]:
    listed = described.get("files")
    return [name for name in listed if isinstance(name, str) and is_inside(name)] if isinstance(listed, list) else []


def identity(dataset: Dataset, model: str, horizon: int, seed: int) -> dict[str, Any]:
    """All that decides a run's numbers and words. Runs that agree in this may share a folder."""
    settings = dataset.settings.model_dump(mode="json", exclude=set(CONNECTIONS))
    # Comments for other weeks and places are not for this folder's readers.
    settings["comments"] = hashlib.sha256(json_text(settings["comments"]).encode()).hexdigest()[:16]
    # The folder is passed around, so it does not say where its author keeps their files.
    settings["report"] |= {key: Path(value).name for key in ("logo", "templates") if (value := settings["report"][key])}
    described = {
        "format_version": RUN_FORMAT,
        "package_version": __version__,
        "as_of": dataset.as_of,
        "model": model,
        "horizon": horizon,
        "seed": seed,
        "settings": settings,
        "input_hashes": dataset.hashes,
    }
    return json.loads(json_text(described))


def kept_files(folder: Path, previous: dict[str, Any], own: dict[str, Any]) -> list[str]:
    """The previous run's files, if it was this very run with other locations or outputs."""
    same = all(previous.get(key) == value for key, value in own.items())
    return [name for name in run_files(previous) if (folder / name).is_file()] if same else []


def refuse_shared_folder(folder: Path, dataset: Dataset, *, other: str) -> None:
    """Results go neither among the data, nor where the file `other` marks results of the other kind."""
    if any(path.parent == folder.resolve() and path.suffix != ".toml" for path in dataset.files):
        raise Fault("out_holds_data", folder)
    if (folder / other).exists():
        raise Fault("out_is_shared", folder)
