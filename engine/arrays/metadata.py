"""What a file says besides its values. The formats fill it in and write it out; all else only carries it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

Colours = Literal["grey", "rgb", "cmyk", "bands"]
Arrangement = Literal["contig", "separate", "pages"]  # A TIFF's bands: interleaved, in planes, or one to a page.
Tag = tuple[int, int, int, Any]  # A TIFF tag's code, type, count and value.


@dataclass(frozen=True)
class Origin:
    """How the raster was read."""

    files: tuple[Path, ...] = ()
    variable: str | None = None  # The array or page that the caller asked for.
    dates: tuple[str, ...] = ()  # Of a stack: the name of each file. They give equal runs of bands, in this order.
    date_colours: Colours | None = None  # Those of a stack's files.
    infrared_file: Path | None = None  # If the infrared came from a file beside the scan.
    notes: tuple[str, ...] = ()  # What was odd about the file.

    @property
    def is_stack(self) -> bool:
        return bool(self.dates)


@dataclass(frozen=True)
class PhotoMetadata:
    icc: bytes | None = None
    exif: bytes | None = None
    xmp: bytes | None = None
    dpi: tuple[float, float] | None = None
    png_colour: Mapping[bytes, bytes] | None = None  # The chunks that give gamma and primaries.
    one_bit: bool = False
    lossy: bool = False


@dataclass(frozen=True, eq=False)
class GeoMetadata:
    geotiff: tuple[Tag, ...] | None = None
    world_file: bytes | None = None
    sidecars: Mapping[str, bytes] | None = None  # By the ending of each one's name.
    internal_mask: np.ndarray | None = None  # True inside the scene.


@dataclass(frozen=True)
class EnviMetadata:
    header: Mapping[str, str] | None = None  # Every field, as it was read.
    fields: Mapping[str, str] | None = None  # Those that the Raster does not hold itself, which are written back.


@dataclass(frozen=True)
class TiffMetadata:
    arrangement: Arrangement | None = None
    storage: Mapping[str, Any] = field(default_factory=dict)  # Compression and tiles, as tifffile's arguments.
    alpha_kind: int | None = None  # The ExtraSamples value.
    infrared_page: int | None = None  # Its NewSubfileType, if the infrared is on a page of its own.


@dataclass(frozen=True)
class ArrayMetadata:
    """Of a file of named arrays."""

    name: str = "data"
    others: tuple[str, ...] | None = None


@dataclass(frozen=True)
class Metadata:
    origin: Origin = Origin()
    colours: Colours | None = None  # None if the format does not say.
    photo: PhotoMetadata = PhotoMetadata()
    geo: GeoMetadata = GeoMetadata()
    envi: EnviMetadata = EnviMetadata()
    tiff: TiffMetadata = TiffMetadata()
    arrays: ArrayMetadata = ArrayMetadata()
    has_other_pages: bool = False
    stamp: str | None = None  # Marks a file as one of rankfill's own, such as "mask 1".
    processing: str | None = None  # What was done to it, for the header.
