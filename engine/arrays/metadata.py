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
    date_places: tuple["GeoMetadata", ...] = ()  # Where each of a stack's files lies.
    date_bands: tuple["BandMetadata", ...] = ()  # What each says of its own bands.
    date_wavelengths: tuple[tuple[float, ...] | None, ...] = ()
    infrared_file: Path | None = None  # If the infrared came from a file beside the scan.
    notes: tuple[str, ...] = ()  # What was odd about the file.

    @property
    def is_stack(self) -> bool:
        return bool(self.dates)


@dataclass(frozen=True, eq=False)
class Palette:
    shown: np.ndarray  # (colours, 3) bytes, as the Raster has them.
    stored: np.ndarray  # The same as the file had them, in 16 bits.
    nodata_index: int | None = None


@dataclass(frozen=True)
class PhotoMetadata:
    icc: bytes | None = None
    exif: bytes | None = None
    xmp: bytes | None = None
    iptc: bytes | None = None
    photoshop: bytes | None = None  # Its other resource blocks, such as paths.
    text: tuple[tuple[str, str], ...] = ()  # By PNG's keywords. A JPEG's comment is "Comment".
    dpi: tuple[float, float] | None = None
    png_chunks: tuple[tuple[bytes, bytes], ...] = ()  # Gamma, primaries, and any that is marked as safe to copy.
    palette: Palette | None = None
    stretched_from: int | None = None  # 1, 2 or 4: the file's bits, whose values were stretched to 0..255.
    bits: int | None = None  # The file's, if its values are as they were and do not fill their words.
    premultiplied: bool = False  # Whether the values are already multiplied by alpha.
    lossy: bool = False


@dataclass(frozen=True)
class Place:
    """Where a raster lies on the Earth, in GDAL's terms."""

    crs: str | None = None  # As WKT.
    transform: tuple[float, ...] | None = None  # x = t0 column + t1 row + t2, and y = t3 column + t4 row + t5.
    points: tuple[tuple[float, ...], ...] = ()  # Control points: row, column, x, y and z.
    rpc: Mapping[str, str] | None = None


@dataclass(frozen=True, eq=False)
class GeoMetadata:
    place: Place | None = None
    items: Mapping[tuple[int, str], Mapping[str, str]] = field(default_factory=dict)  # GDAL's, by band and domain.
    internal_mask: np.ndarray | None = None  # True inside the scene.
    had_world_file: bool = False
    prj: bytes | None = None


@dataclass(frozen=True)
class BandMetadata:
    """Each has a value for every band. A scale and an offset are carried, and never applied."""

    names: tuple[str, ...] | None = None
    units: tuple[str, ...] | None = None
    scales: tuple[float, ...] | None = None
    offsets: tuple[float, ...] | None = None
    fwhm: tuple[float, ...] | None = None  # In nanometres.


@dataclass(frozen=True)
class EnviMetadata:
    header: Mapping[str, str] | None = None  # Every field, as it was read.
    fields: Mapping[str, str] | None = None  # Those that the Raster does not hold itself, which are written back.
    spellings: Mapping[str, str] = field(default_factory=dict)  # Of the keys, which are kept in lower case.
    comments: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class TiffMetadata:
    arrangement: Arrangement | None = None
    storage: Mapping[str, Any] = field(default_factory=dict)  # Compression and tiles, as tifffile's arguments.
    infrared_page: int | None = None  # Its NewSubfileType, if the infrared is on a page of its own.
    pages: tuple[str, tuple[int, ...]] | None = None  # The axes and shape of a series of pages.
    meaning: Mapping[str, Any] = field(default_factory=dict)  # How values that were left as they are should look.
    description: bytes | None = None  # OME's or ImageJ's, which holds only while the pages do.
    tags: tuple[Tag, ...] = ()  # All that no other part holds.


@dataclass(frozen=True)
class ArrayMetadata:
    """Of a file of named arrays."""

    name: str = "data"
    others: tuple[str, ...] | None = None


@dataclass(frozen=True)
class StoredArray:
    """An array in a container, and how its values were arranged."""

    name: str
    shape: tuple[int, ...]
    axes: tuple[int, ...]  # Those that are rows, columns, and dates or bands or both. Any other has a length of 1.
    falling: bool = False  # Whether its bands were reversed.
    south_up: bool = False  # Whether its rows were reversed, to put north up.
    as_stored: bool = False  # Whether its sign and its marks of what is missing were left as they are.
    merged: bool = False  # Whether it has values that are marked as missing in another way, and became nodata.


@dataclass(frozen=True, eq=False)
class LabelledArray:
    """The DataArray that the values came from."""

    array: Any
    axes: tuple[int, ...]  # Those that are rows, columns, and dates or bands or both.
    has_more: bool  # Whether it has coordinates or attributes that no other part of the metadata holds.


@dataclass(frozen=True)
class Metadata:
    origin: Origin = Origin()
    colours: Colours | None = None  # None if the format does not say.
    photo: PhotoMetadata = PhotoMetadata()
    geo: GeoMetadata = GeoMetadata()
    bands: BandMetadata = BandMetadata()
    envi: EnviMetadata = EnviMetadata()
    tiff: TiffMetadata = TiffMetadata()
    arrays: ArrayMetadata = ArrayMetadata()
    container: tuple[StoredArray, ...] = ()  # In an HDF5 or netCDF file: the arrays whose bands these are.
    labelled: LabelledArray | None = None
    left_out: tuple[str, ...] = ()  # What the reader saw and does not carry, so that every format loses it.
    quality_band: int | None = None  # Within a date: one that the user says is a quality band, whatever its name.
    stamp: str | None = None  # Marks a file as one of rankfill's own, such as "mask 1".
    processing: str | None = None  # What was done to it, for the header.
