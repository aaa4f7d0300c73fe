"""What GDAL sees in a file, and the same put into a dataset that it writes."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rankfill.engine.arrays import memory
from rankfill.engine.arrays.metadata import BandMetadata, GeoMetadata, Place
from rankfill.engine.arrays.raster import Raster, as_cube
from rankfill.engine.errors import RankfillError
from rankfill.engine.formats.base import check_size
from rankfill.engine.formats.geo import spectral_items

# Domains that a driver makes from the file itself, and items that do, or that describe the old values.
_OWN_DOMAINS = re.compile("IMAGE_STRUCTURE|.*SUBDATASETS|RPC|EXIF|COLOR_PROFILE|xml:.*|json:.*|_DEBUG_")
_OWN_ITEMS = re.compile(r"STATISTICS_.*|TIFFTAG_.*|EXIF_.*|Band_\d+|AREA_OR_POINT=Area")
_ANY_PLANE = 'LOCAL_CS["plane",UNIT["metre",1]]'
_CACHE = 64  # Megabytes. Every block is read once.


class Description(NamedTuple):
    geo: GeoMetadata
    bands: BandMetadata
    nodata: float | None
    left_out: tuple[str, ...]

    def added_to(self, raster: Raster) -> Raster:
        """What the raster says itself stands."""
        own, (wavelengths, fwhm, bad) = raster.metadata, spectral_items.parse(self.geo.items, raster.data)
        bands = replace(self.bands, fwhm=fwhm)
        bands = replace(bands, **{name: value for name, value in vars(own.bands).items() if value})
        mask = self.geo.internal_mask if own.geo.internal_mask is None else own.geo.internal_mask
        return replace(
            raster,
            nodata=self.nodata if raster.nodata is None else raster.nodata,
            wavelengths=wavelengths if raster.wavelengths is None else raster.wavelengths,
            bad_bands=bad if raster.bad_bands is None else raster.bad_bands,
            times=spectral_items.times_in(self.geo.items, raster.data) if raster.times is None else raster.times,
        ).with_metadata(geo=replace(self.geo, internal_mask=mask), bands=bands, left_out=own.left_out + self.left_out)


@contextmanager
def opened(
    path: Path | str, driver: str, mode: str = "r", env: dict[str, str] | None = None, **profile: Any
) -> Iterator[Any]:
    """Always with one named driver, since some of the others follow links to other files and hosts.

    A string is GDAL's name for an array inside a file.
    """
    import rasterio

    with warnings.catch_warnings(), rasterio.Env(GDAL_CACHEMAX=_CACHE << 20, **env or {}):
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        with rasterio.open(
            path.absolute() if isinstance(path, Path) else path, mode, driver=driver, **profile
        ) as dataset:
            yield dataset


def place_of(dataset: Any) -> Place | None:
    points, crs = dataset.gcps
    crs = (crs if points else None) or dataset.crs
    wkt = crs.to_wkt(version="WKT2_2019") if crs else None
    place = Place(
        None if wkt is None or wkt.startswith(('ENGCRS["Arbitrary', 'ENGCRS["unnamed')) else wkt,
        None if dataset.transform.is_identity else tuple(dataset.transform)[:6],
        tuple((each.row, each.col, each.x, each.y, each.z or 0.0) for each in points),
        dataset.tags(ns="RPC") or None,
    )
    return None if place == Place() else place


def describe(dataset: Any, bands: int) -> Description:
    """Of the first so many bands. Any after those are alpha or infrared."""
    items = {}
    for band in range(min(bands, dataset.count) + 1):
        for domain in (each for each in {"", *dataset.tag_namespaces(band)} if not _OWN_DOMAINS.fullmatch(each)):
            tags = dataset.tags(band, ns=domain or None).items()
            if kept := {k: v for k, v in tags if not (_OWN_ITEMS.fullmatch(k) or _OWN_ITEMS.fullmatch(f"{k}={v}"))}:
                items[band, domain] = kept

    def stated(values: tuple, usual: Any) -> tuple | None:
        values = tuple(usual if value is None else value for value in values[:bands])
        return values if len(values) == bands and any(value != usual for value in values) else None

    facts = zip((dataset.descriptions, dataset.units, dataset.scales, dataset.offsets), ("", "", 1, 0), strict=True)
    has_mask_file = any(name.lower().endswith(".msk") for name in dataset.files)
    geo = GeoMetadata(place_of(dataset), items, dataset.read_masks(1) > 0 if has_mask_file else None)
    left_out = ("the bands' separate nodata values",) * (len(set(map(str, dataset.nodatavals[:bands]))) > 1)
    return Description(geo, BandMetadata(*(stated(*each) for each in facts)), dataset.nodata, left_out)


def read_values(dataset: Any, path: Path) -> np.ndarray:
    """As (H, W, C), a row of blocks at a time."""
    check_size(path, shape := (dataset.height, dataset.width, dataset.count))
    values = memory.scratch(shape, np.dtype(dataset.dtypes[0]))
    for rows in memory.strips(shape, multiple=dataset.block_shapes[0][0]):
        values[rows] = dataset.read(window=((rows.start, rows.stop), (0, shape[1]))).transpose(1, 2, 0)
    return values


def placed_mask(mask: np.ndarray, own: Place, place: Place, size: tuple[int, ...], name: str) -> np.ndarray:
    """A mask on another grid, by the nearest pixel. Where only one of the two has a projection, it is that of both."""
    from rasterio import Affine
    from rasterio.crs import CRS
    from rasterio.warp import reproject

    if own == place and mask.shape[:2] == size:
        return mask
    theirs, ours = (CRS.from_wkt(each or _ANY_PLANE) for each in (own.crs or place.crs, place.crs or own.crs))
    planes = np.ascontiguousarray(as_cube(mask).transpose(2, 0, 1), np.uint8) + 1  # Zero is off the mask.
    placed = np.zeros((len(planes), *size), np.uint8)
    grids = {"src_transform": Affine(*own.transform or ()), "dst_transform": Affine(*place.transform or ())}
    reproject(planes, placed, src_crs=theirs, dst_crs=ours, **grids)
    if not placed.any():
        raise RankfillError(
            f"By its georeferencing, the mask {name} lies wholly outside the data. "
            "Correct its grid, or save it without one."
        )
    return placed.transpose(1, 2, 0) > 1


def put_place(dataset: Any, place: Place) -> None:
    from rasterio import Affine
    from rasterio.control import GroundControlPoint
    from rasterio.crs import CRS

    crs = CRS.from_wkt(place.crs) if place.crs else CRS()
    if place.points and not place.transform:
        dataset.gcps = [GroundControlPoint(*point) for point in place.points], crs
    elif crs:
        dataset.crs = crs
    if place.transform:
        dataset.transform = Affine(*place.transform)
    if place.rpc:
        dataset.update_tags(ns="RPC", **place.rpc)


def put_bands(dataset: Any, raster: Raster) -> None:
    """The bands' facts and all the items."""
    bands = raster.metadata.bands
    for name, values, usual in (
        ("descriptions", bands.names, ""),
        ("units", bands.units, ""),
        ("scales", bands.scales, 1.0),
        ("offsets", bands.offsets, 0.0),
    ):
        if values:
            padded = [*values, *[usual] * dataset.count][: dataset.count]
            setattr(dataset, name, [_legal(each) if isinstance(each, str) else each for each in padded])
    for (band, domain), items in spectral_items.up_to_date(raster).items():
        dataset.update_tags(band, domain or None, **{_key(name): _legal(value) for name, value in items.items()})


def _key(name: str) -> str:
    """GDAL ends a name at a colon, and rasterio has two names of its own."""
    return name.upper() if name in ("bidx", "ns") else re.sub("[:=]", "_", _legal(name))


def _legal(text: str) -> str:
    return re.sub("[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]", " ", text)


def lost_of(place: Place, kept: Place | None) -> list[str]:
    """What a file that is read back as `kept` has lost of a place."""
    from rasterio.crs import CRS

    kept = kept or Place()

    def close(one: Any, other: Any) -> bool:
        return np.shape(one) == np.shape(other) and np.allclose(one, other, rtol=1e-9, atol=1e-12)

    ours, theirs = (CRS.from_wkt(each.crs) if each.crs else CRS() for each in (place, kept))
    checks = {
        "the map projection": not ours or (ours.to_dict() == theirs.to_dict() if ours.to_dict() else ours == theirs),
        "the place of the grid": not place.transform or close(place.transform, kept.transform or ()),
        "the control points": not place.points or close(place.points, kept.points),
        "the RPC camera model": not place.rpc or bool(kept.rpc),
    }
    return [words for words, is_kept in checks.items() if not is_kept]
