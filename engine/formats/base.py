"""What every format shares: its description, the size limit, and the names of what a file can hold."""

import math
from collections.abc import Callable
from dataclasses import astuple, dataclass
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

from rankfill.engine.arrays.memory import MOST_VALUES
from rankfill.engine.arrays.raster import Raster
from rankfill.engine.errors import RankfillError, describe_shape

INTEGERS = tuple(f"{sign}int{bits}" for sign in ("u", "") for bits in (8, 16, 32, 64))
RAW_ADVICE = (
    "is a camera's raw mosaic. Develop it first, in a program such as darktable or RawTherapee, and save a 16-bit TIFF."
)
OTHER_PAGES = "the file's other pages"
INNER_ALPHA = "the label of an alpha band that is not the last, which is taken for data"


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
    "times": Feature("the times of the dates", attrgetter("times")),
    "icc": Feature("the colour profile", lambda raster: raster.metadata.photo.icc),
    "exif": Feature("the EXIF data", lambda raster: raster.metadata.photo.exif),
    "xmp": Feature("the XMP data", lambda raster: raster.metadata.photo.xmp),
    "iptc": Feature("the IPTC caption and credits", lambda raster: raster.metadata.photo.iptc),
    "photoshop": Feature("Photoshop's resources", lambda raster: raster.metadata.photo.photoshop),
    "text": Feature("the comments and other text", lambda raster: raster.metadata.photo.text or None),
    "dpi": Feature("the resolution", lambda raster: raster.metadata.photo.dpi),
    "png_colour": Feature("the PNG's gamma and other chunks", lambda raster: raster.metadata.photo.png_chunks or None),
    "internal_mask": Feature("the mask of the scene's outline", lambda raster: raster.metadata.geo.internal_mask),
    "georeferencing": Feature("the georeferencing", lambda raster: raster.metadata.geo.place),
    "items": Feature("GDAL's metadata", lambda raster: raster.metadata.geo.items or None),
    "bands": Feature(
        "the bands' names, widths, units or scaling", lambda raster: any(astuple(raster.metadata.bands)) or None
    ),
    "envi": Feature("the ENVI header's other fields", lambda raster: raster.metadata.envi.fields),
    "envi_comments": Feature("the ENVI header's comments", lambda raster: raster.metadata.envi.comments or None),
    "tiff_tags": Feature("the TIFF's other tags", lambda raster: raster.metadata.tiff.tags or None),
    "tiff_meaning": Feature("the TIFF's colour table or polarity", lambda raster: raster.metadata.tiff.meaning or None),
    "tiff_description": Feature("the OME or ImageJ description", lambda raster: raster.metadata.tiff.description),
    "variables": Feature("the file's other variables", lambda raster: raster.metadata.arrays.others),
    "container": Feature("the file's other arrays and attributes", lambda raster: raster.metadata.container or None),
    "missing_marks": Feature(
        "the separate codes of the missing values, which all become nodata",
        lambda raster: any(part.merged for part in raster.metadata.container) or None,
    ),
    "labels": Feature(
        "the DataArray's other coordinates and attributes",
        lambda raster: (raster.metadata.labelled and raster.metadata.labelled.has_more) or None,
    ),
}


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: tuple[str, ...]
    read: Callable[[Path, str | None], Raster]  # It takes the name of an array, for a file that holds several.
    write: Callable[[list[Path], Raster], None] | None  # It gets a path for each of `files`.
    keeps: frozenset[str] = frozenset()
    dtypes: tuple[str, ...] | None = None  # None is any.
    channels: tuple[int, ...] | None = None
    lossy: bool = False
    files: Callable[[Path], list[Path]] = lambda path: [path]  # In the order in which they are put in place.
    sidecars: Callable[[Raster], dict[str, bytes]] = lambda raster: {}  # By their endings, as in geo/sidecars.py.
    refuses: Callable[[Raster], str | None] = lambda raster: None  # What else it cannot hold.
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


class PlacedLayer(NamedTuple):
    """One layer of a layered file."""

    name: str
    raster: Raster
    left: int = 0
    top: int = 0
