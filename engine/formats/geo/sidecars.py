"""The small files that GIS programs keep beside a raster."""

import glob
import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from rankfill.engine.arrays.raster import Raster, channels
from rankfill.engine.formats.geo import gdal, stand_ins

_AFTER_NAME = (".aux.xml", ".msk", ".ovr", ".msk.ovr", ".aux", ".enp", ".sta")
_AFTER_STEM = (".prj", ".wld", ".tab", ".RPB", "_RPC.TXT", ".IMD", ".aux", ".rrd", ".sta")
_NOT_CARRIED = {b"<GDALRasterAttributeTable": "the attribute table", b"<CategoryNames": "the names of the classes"}


def _world_names(path: Path) -> list[Path]:
    short = path.suffix[:2] + path.suffix[-1:] + "w" if path.suffix else ".wld"
    return [path.with_suffix(short), path.with_name(path.name + "w"), path.with_suffix(".wld")]


def _existing(names: list[Path]) -> list[Path]:
    """In either case. A name that is too long for the system is just not there."""
    spellings = (name.with_suffix(case(name.suffix)) for name in names for case in (str.lower, str.upper))
    return [name for name in dict.fromkeys(spellings) if os.path.isfile(name)]  # noqa: PTH113


def _own(path: Path) -> list[Path]:
    return _existing([*_world_names(path)[:2], *(path.with_name(path.name + end) for end in _AFTER_NAME)])


def _shared(path: Path) -> list[Path]:
    return _existing([path.with_name(path.stem + end) for end in _AFTER_STEM])


def content(path: Path, ending: str) -> bytes | None:
    name = path.with_name((path.name if ending in _AFTER_NAME else path.stem) + ending)
    return next((each.read_bytes() for each in _existing([name])), None)


def exist(path: Path) -> bool:
    return bool(_own(path) or _shared(path))


def make_a_map(path: Path) -> bool:
    """Whether they place it. A GIS also leaves statistics beside any photo that it has shown."""
    aux = content(path, ".aux.xml") or b""
    is_placed = b"<GeoTransform" in aux or b"<GCPList" in aux
    return is_placed or has_world_file(path) or any(content(path, end) for end in (".tab", ".RPB", "_RPC.TXT"))


def has_world_file(path: Path) -> bool:
    return bool(_existing(_world_names(path)))


def placing(path: Path) -> list[Path]:
    """Its world file and its .prj. Unlike an .aux.xml, they do not change when a GIS only shows the picture."""
    return _existing([*_world_names(path), path.with_suffix(".prj")])


def described(raster: Raster, path: Path, driver: str, with_nodata: bool = True) -> Raster:
    """With all that GDAL finds in the file and beside it."""
    with gdal.opened(path, driver) as dataset:
        found = gdal.describe(dataset, channels(raster.data))
    return completed(found._replace(nodata=found.nodata if with_nodata else None).added_to(raster), path)


def completed(raster: Raster, path: Path) -> Raster:
    """With what GDAL does not say: which sidecars there were, and the projection in a picture's .prj."""
    geo, prj, aux = raster.metadata.geo, content(path, ".prj"), content(path, ".aux.xml") or b""
    place = geo.place
    if prj and place and not place.crs:
        with suppress(ValueError):  # It is still copied.
            place = replace(place, crs=stand_ins.wkt_of(prj.decode("utf-8-sig")))
    left_out = (*raster.metadata.left_out, *(words for mark, words in _NOT_CARRIED.items() if mark in aux))
    return raster.with_metadata(
        geo=replace(geo, place=place, had_world_file=has_world_file(path), prj=prj), left_out=left_out
    )


def named(path: Path, contents: dict[str, bytes]) -> dict[Path, bytes]:
    """A stand-in's sidecars, by the names that they have beside this file."""
    names = {".tfw": _world_names(path)[0], ".tif.aux.xml": path.with_name(path.name + ".aux.xml")}
    return {names.get(end, path.with_name(path.stem + end)): each for end, each in contents.items()}


def stale(path: Path, written: list[Path]) -> list[Path]:
    """Those that would describe another file than the one now written, but for any that a namesake may need."""
    own, shared = _own(path), _shared(path)
    namesakes = set(path.parent.glob(f"{glob.escape(path.stem)}.*")) if shared else set()
    unused = shared if namesakes <= {*own, *shared, *written} else []
    return [each for each in own + unused if not any(new.exists() and new.samefile(each) for new in written)]
