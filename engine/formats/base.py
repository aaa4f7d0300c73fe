"""What every format shares: its description, the size limit, and the names of what a file can hold."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from rankfill.engine.errors import RankfillError, describe_shape
from rankfill.engine.memory import MOST_VALUES
from rankfill.engine.raster import Raster

if TYPE_CHECKING:
    from rankfill.engine.formats.raw import Placement

INTEGERS = tuple(f"{sign}int{bits}" for sign in ("u", "") for bits in (8, 16, 32, 64))

# What a Raster can carry besides its values, as its attributes or keys of its metadata; and their names for people.
FEATURES = {
    "alpha": "the alpha channel",
    "infrared": "the infrared channel",
    "nodata": "the nodata value",
    "wavelengths": "the wavelengths",
    "bad_bands": "the bad-band list",
    "icc": "the colour profile",
    "exif": "the EXIF data",
    "xmp": "the XMP data",
    "dpi": "the resolution",
    "png_colour": "the PNG's gamma and primaries",
    "internal_mask": "the TIFF's internal mask",
    "world_file": "the world file, with its georeferencing",
    "sidecars": "the files beside it, such as .aux.xml",
    "other_pages": "the file's other pages",
    "envi": "the ENVI header's other fields, such as its map information",
    "geotiff": "the GeoTIFF tags, such as its georeferencing",
    "variables": "the file's other variables",
}


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: tuple[str, ...]
    read: Callable[[Path, str | None], Raster]  # It takes the name of an array, for a file that holds several.
    # It gets a path for each of `files`. It may leave the values out, and return the place that it left for them.
    write: Callable[[list[Path], Raster], "Placement | None"] | None
    keeps: frozenset[str] = frozenset()
    dtypes: tuple[str, ...] | None = None  # None is any.
    channels: tuple[int, ...] | None = None
    lossy: bool = False
    files: Callable[[Path], list[Path]] = lambda path: [path]  # In the order in which they are put in place.
    streams: Callable[[Raster], bool] = lambda raster: False  # Whether `write` would return a place.
    loses: Callable[[Raster], list[str]] = lambda raster: []  # Of what it mostly keeps.


def check_size(path: Path, shape: tuple[int, ...], most: int = MOST_VALUES) -> None:
    """Refuse, from its header alone, a file that is empty or too large."""
    if math.prod(shape) > most:
        raise RankfillError(
            f"{path.name} describes {describe_shape(shape)} values, and the limit is {most:,}. Crop it first."
        )
    if math.prod(shape) == 0:
        raise RankfillError(f"{path.name} holds no values: its size is {describe_shape(shape)}.")


def features_of(raster: Raster) -> list[str]:
    return [name for name in FEATURES if getattr(raster, name, raster._metadata.get(name)) is not None]
