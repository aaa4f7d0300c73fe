"""What every format shares: its description, the size limit, and the names of what a file can hold."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from rankfill.engine.arrays.memory import MOST_VALUES
from rankfill.engine.arrays.raster import Raster
from rankfill.engine.errors import RankfillError, describe_shape

if TYPE_CHECKING:
    from rankfill.engine.formats.raw import RawLayout

INTEGERS = tuple(f"{sign}int{bits}" for sign in ("u", "") for bits in (8, 16, 32, 64))


class Feature(NamedTuple):
    """Something that a Raster can carry besides its values."""

    words: str
    of: Callable[[Raster], object]  # None if the raster lacks it.


FEATURES = {
    "alpha": Feature("the alpha channel", attrgetter("alpha")),
    "infrared": Feature("the infrared channel", attrgetter("infrared")),
    "nodata": Feature("the nodata value", attrgetter("nodata")),
    "wavelengths": Feature("the wavelengths", attrgetter("wavelengths")),
    "bad_bands": Feature("the bad-band list", attrgetter("bad_bands")),
    "icc": Feature("the colour profile", lambda raster: raster.metadata.photo.icc),
    "exif": Feature("the EXIF data", lambda raster: raster.metadata.photo.exif),
    "xmp": Feature("the XMP data", lambda raster: raster.metadata.photo.xmp),
    "dpi": Feature("the resolution", lambda raster: raster.metadata.photo.dpi),
    "png_colour": Feature("the PNG's gamma and primaries", lambda raster: raster.metadata.photo.png_colour),
    "internal_mask": Feature("the TIFF's internal mask", lambda raster: raster.metadata.geo.internal_mask),
    "world_file": Feature("the world file, with its georeferencing", lambda raster: raster.metadata.geo.world_file),
    "sidecars": Feature("the files beside it, such as .aux.xml", lambda raster: raster.metadata.geo.sidecars),
    "other_pages": Feature("the file's other pages", lambda raster: raster.metadata.has_other_pages or None),
    "envi": Feature(
        "the ENVI header's other fields, such as its map information", lambda raster: raster.metadata.envi.fields
    ),
    "geotiff": Feature("the GeoTIFF tags, such as its georeferencing", lambda raster: raster.metadata.geo.geotiff),
    "variables": Feature("the file's other variables", lambda raster: raster.metadata.arrays.others),
}


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: tuple[str, ...]
    read: Callable[[Path, str | None], Raster]  # It takes the name of an array, for a file that holds several.
    # It gets a path for each of `files`. It may leave the values out, and return the place that it left for them.
    write: Callable[[list[Path], Raster], "RawLayout | None"] | None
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
    return [name for name, feature in FEATURES.items() if feature.of(raster) is not None]
