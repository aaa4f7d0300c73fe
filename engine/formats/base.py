"""What every format shares: its description, the size limit, and the names of what a file can hold."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from rankfill.engine.errors import RankfillError, describe_shape
from rankfill.engine.raster import Raster
from rankfill.engine.scene import MOST_VALUES

# What a Raster can carry besides its values, as its attributes or keys of its metadata; and their names for people.
FEATURES = {
    "alpha": "the alpha channel",
    "infrared": "the infrared channel",
    "nodata": "the nodata value",
    "wavelengths": "the wavelengths",
    "bad_bands": "the bad-band list",
    "icc": "the colour profile",
    "exif": "the EXIF data",
    "dpi": "the resolution",
    "envi": "the ENVI header's other fields, such as its map information",
    "geotiff": "the GeoTIFF tags, such as its georeferencing",
    "variables": "the file's other variables",
}


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: tuple[str, ...]
    read: Callable[[Path], Raster]
    write: Callable[[list[Path], Raster], None]  # Writes to one path for each of `files`.
    keeps: frozenset[str] = frozenset()
    dtypes: tuple[str, ...] | None = None  # None is any.
    channels: tuple[int, ...] | None = None
    lossy: bool = False
    files: Callable[[Path], list[Path]] = lambda path: [path]  # In the order in which they are put in place.


def check_size(path: Path, shape: tuple[int, ...]) -> None:
    """Refuse, from its header alone, a file that is empty or too large."""
    if math.prod(shape) > MOST_VALUES:
        raise RankfillError(
            f"{path.name} describes {describe_shape(shape)} values, and the limit is {MOST_VALUES:,}. Crop it first."
        )
    if math.prod(shape) == 0:
        raise RankfillError(f"{path.name} holds no values: its size is {describe_shape(shape)}.")


def features_of(raster: Raster) -> list[str]:
    return [name for name in FEATURES if getattr(raster, name, raster._metadata.get(name)) is not None]
