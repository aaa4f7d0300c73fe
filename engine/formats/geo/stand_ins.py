"""Let GDAL encode and decode georeferencing in a stand-in of a few pixels, while we stream the real values.

Each stand-in is read back, so what a format loses is found and not assumed.
"""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import tifffile

from rankfill.engine.arrays.metadata import Place, Tag
from rankfill.engine.arrays.raster import Raster, channels
from rankfill.engine.formats.envi import envi_header
from rankfill.engine.formats.geo import gdal, spectral_items
from rankfill.engine.formats.tiff.tags import GEO_TAGS, copy_tag

PLACE_FIELDS = ("map info", "coordinate system string", "projection info", "geo points", "rpc info")
_ENVI_RPC = {"TILE_ROW_OFFSET": "0", "TILE_COL_OFFSET": "0", "ENVI_RPC_EMULATION": "0"}  # GDAL writes none without.
_NO_SIDECARS = {"GDAL_PAM_ENABLED": "NO"}


@contextmanager
def temporary(suffix: str) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="rankfill") as folder:
        yield Path(folder, f"a{suffix}")


def _created(path: Path, driver: str, count: int, **options: Any) -> Any:
    options.setdefault("dtype", "uint8")
    return gdal.opened(path, driver, "w", width=2, height=2, count=count, **options)


def has_map_metadata(raster: Raster) -> bool:
    metadata = raster.metadata
    return bool(metadata.geo.place or any(vars(metadata.bands).values()) or spectral_items.up_to_date(raster))


def for_tiff(raster: Raster, always: bool = False, **options: Any) -> tuple[list[Tag], dict[str, bytes], list[str]]:
    """GeoTIFF's tags, the sidecars for what no tag holds, by their endings, and what is lost."""
    if not (always or has_map_metadata(raster)):
        return [], {}, []
    geo = raster.metadata.geo
    with temporary(".tif") as path:
        options = {"photometric": "MINISBLACK", "tfw": "YES" if geo.had_world_file else "NO"} | options
        with _created(path, "GTiff", channels(raster.data), **options) as dataset:
            gdal.put_bands(dataset, raster)
            gdal.put_place(dataset, geo.place or Place())
        with tifffile.TiffFile(path) as file:
            tags = [copy_tag(file, tag) for tag in file.pages.first.tags if tag.code in GEO_TAGS]
        beside = {each.name[1:]: each.read_bytes() for each in path.parent.iterdir() if each != path}
        with gdal.opened(path, "GTiff") as dataset:
            return tags, beside, gdal.lost_of(geo.place or Place(), gdal.place_of(dataset))


def sidecars_for(raster: Raster) -> dict[str, bytes]:
    """For a format with no room of its own: an .aux.xml, and a world file."""
    options = {"profile": "BASELINE", "tfw": "YES", "dtype": "float64", "nodata": raster.nodata}
    return for_tiff(raster, raster.nodata is not None, **options)[1]


def sidecars_for_picture(raster: Raster) -> dict[str, bytes]:
    """A picture gets sidecars only if it is a map."""
    return sidecars_for(raster) if raster.metadata.geo.place or raster.metadata.geo.items else {}


def describe_envi(fields: Mapping[str, str], bands: int = 1, aux: bytes | None = None) -> gdal.Description:
    """What GDAL makes of a header's place, and of its .aux.xml."""
    own = {"samples": "2", "lines": "2", "bands": str(bands), "data type": "1", "interleave": "bsq"}
    with temporary(".img") as path:
        path.write_bytes(bytes(4 * bands))
        path.with_suffix(".hdr").write_bytes(envi_header.render(own | _place_fields(fields)))
        if aux:
            path.with_name("a.img.aux.xml").write_bytes(aux)
        with gdal.opened(path, "ENVI") as dataset:
            found = gdal.describe(dataset, bands)
    place = found.geo.place
    if place and place.points and not place.crs:  # ENVI's points are latitudes and longitudes.
        place = replace(place, crs=wkt_of("EPSG:4326"))
    items = {key: each for key, each in found.geo.items.items() if key[1] != "ENVI"}
    return found._replace(geo=replace(found.geo, place=place, items=items))


def for_envi(place: Place | None, fields: Mapping[str, str]) -> tuple[dict[str, str], list[str]]:
    """A header's fields for the place, and what they lose. Those that it already has stand, if they are still true."""
    if place is None:
        return {}, []

    def lost(made: Mapping[str, str]) -> list[str]:
        return gdal.lost_of(place, describe_envi(made).geo.place)

    if (old := _place_fields(fields)) and not lost(old):
        return old, []
    made = _envi_fields(place)
    if place.transform and "the place of the grid" in lost(made):  # GDAL leaves the rotation out of some projections.
        made |= _envi_fields(Place(transform=place.transform))
    if place.crs and "the map projection" in lost(made):  # ESRI's dialect has no shift between datums.
        made["coordinate system string"] = "{" + wkt_of(place.crs, "WKT1_GDAL") + "}"
    missing = lost(made)
    if "the place of the grid" in missing:  # ENVI cannot shear, and no place is better than a wrong one.
        made.pop("map info", None)
    return made, missing


def _envi_fields(place: Place) -> dict[str, str]:
    with temporary(".img") as path:
        with _created(path, "ENVI", 1, env=_NO_SIDECARS) as dataset:
            gdal.put_place(dataset, replace(place, rpc=place.rpc and _ENVI_RPC | dict(place.rpc)))
        return _place_fields(envi_header.parse("", path.with_suffix(".hdr").read_bytes()).fields)


def wkt_of(crs: str, version: str = "WKT2_2019") -> str:
    """From WKT or an EPSG code, and nothing that names a file or a host."""
    from rasterio.crs import CRS

    return (CRS.from_epsg(crs[5:]) if crs.startswith("EPSG:") else CRS.from_wkt(crs)).to_wkt(version=version)


def _place_fields(fields: Mapping[str, str]) -> dict[str, str]:
    return {key: fields[key] for key in PLACE_FIELDS if key in fields}
