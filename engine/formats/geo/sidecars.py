"""The small files that GIS programs keep beside a raster. They are copied as they are."""

from dataclasses import replace
from pathlib import Path

from rankfill.engine.arrays.metadata import GeoMetadata

_MOST_BYTES = 200_000_000


def _world_names(path: Path) -> list[Path]:
    short = path.suffix[:2] + path.suffix[-1:] + "w" if path.suffix else ".wld"
    return [path.with_suffix(short), path.with_name(path.name + "w"), path.with_suffix(".wld")]


def _other_names(path: Path) -> dict[str, Path]:
    return {".prj": path.with_suffix(".prj")} | {end: path.with_name(path.name + end) for end in (".aux.xml", ".msk")}


def _content(names: list[Path]) -> bytes | None:
    spellings = (
        each for name in names for end in (str.lower, str.upper) for each in (name.with_suffix(end(name.suffix)),)
    )
    return next((name.read_bytes() for name in spellings if name.is_file() and name.stat().st_size < _MOST_BYTES), None)


def added_to(geo: GeoMetadata, path: Path) -> GeoMetadata:
    """The metadata with those beside this data file."""
    others = {end: content for end, name in _other_names(path).items() if (content := _content([name])) is not None}
    return replace(geo, world_file=_content(_world_names(path)), sidecars=others or None)


def to_write(path: Path, geo: GeoMetadata, keeps: frozenset[str]) -> dict[Path, bytes]:
    files = {}
    if "sidecars" in keeps:
        files = {_other_names(path)[end]: content for end, content in (geo.sidecars or {}).items()}
    if "world_file" in keeps and geo.world_file is not None:
        files[_world_names(path)[0]] = geo.world_file
    return files
