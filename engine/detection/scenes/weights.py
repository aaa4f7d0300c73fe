"""Where the scene model's weights are kept, and how they get there. Only `download` uses the network."""

import hashlib
import os
import tempfile
from functools import lru_cache
from pathlib import Path

import numpy as np
import platformdirs

from rankfill.engine.errors import RankfillError

REPOSITORY, _FILE = "facebook/dinov2-small", "model.safetensors"
SIZE = "88 MB"
FOLDER_VARIABLE = "RANKFILL_MODELS"
_SHA256 = "ae1e99fcefd534ed978cdeb8326f08030c96e28b7a81ffcbc98a857c84d14be1"

Weights = dict[str, np.ndarray]


def location() -> Path:
    folder = os.environ.get(FOLDER_VARIABLE) or platformdirs.user_cache_path("rankfill", appauthor=False) / "models"
    return Path(folder).expanduser() / "dinov2-small.safetensors"


def is_present() -> bool:
    return os.path.isfile(location())  # noqa: PTH113 - this never raises


def load() -> Weights:
    try:
        return _load(path := location(), path.stat().st_mtime_ns)
    except OSError as error:
        raise RankfillError(f"Cannot read the scene model {location()}: {error.strerror}.") from error


@lru_cache(1)
def _load(path: Path, modified: int) -> Weights:
    from safetensors.numpy import load_file

    if not is_intact(path):
        raise RankfillError(f"The scene model {path} is damaged. Run `rankfill model --download`, or delete the file.")
    return load_file(path)


def is_intact(path: Path) -> bool:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest() == _SHA256


def download() -> Path:
    """From the Hugging Face hub, unless it is here already. The file appears whole and checked, or not at all."""
    os.environ["HF_HUB_DISABLE_TELEMETRY"] = "1"  # Read on import.
    from huggingface_hub import hf_hub_download

    target = location()
    try:
        if is_present() and is_intact(target):
            return target
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent) as folder:
            fetched = Path(hf_hub_download(REPOSITORY, _FILE, local_dir=folder, token=False))
            if is_sound := is_intact(fetched):
                fetched.replace(target)
    except Exception as error:  # The hub's client passes on whatever its HTTP library raises.
        reason = str(error).partition("\n")[0]
        raise RankfillError(f"Could not download {REPOSITORY} to {target.parent}: {reason}") from error
    if not is_sound:
        raise RankfillError(f"What was downloaded as {REPOSITORY} has the wrong checksum, so it was not kept.")
    return target
