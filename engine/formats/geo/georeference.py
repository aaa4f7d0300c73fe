"""Where a raster lies on the Earth, read from and written as ENVI's fields and GeoTIFF's tags."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError

from rankfill.engine.arrays.metadata import (
    Tag,
)
from rankfill.engine.formats.envi.envi_header import as_number, items

Transform = tuple[float, ...]  # x = t0 + t1 column + t2 row, and y = t3 + t4 column + t5 row, from the outer corner.

_SCALE, _TIE, _MATRIX, _KEYS, _DOUBLES, _TEXT = 33550, 33922, 34264, 34735, 34736, 34737
_OWN = 32767  # A GeoKey's "user-defined".
_ESRI = "ESRI PE String = "
_DATUMS = {
    "WGS-84": 4326,
    "North America 1983": 4269,
    "North America 1927": 4267,
    "WGS-72": 4322,
    "European 1950": 4230,
}
# GeoTIFF's projections, as PROJ's, with the keys that may hold each parameter.
_PROJECTIONS = {1: "tmerc", 7: "merc", 8: "lcc", 10: "laea", 11: "aea", 12: "aeqd", 17: "eqc", 24: "sinu"}
_PARAMETERS = {
    "lat_1": (3078,),
    "lat_2": (3079,),
    "lon_0": (3080, 3084, 3088),
    "lat_0": (3081, 3085, 3089),
    "x_0": (3082, 3086),
    "y_0": (3083, 3087),
    "k_0": (3092,),
}


@dataclass(frozen=True)
class Place:
    transform: Transform | None
    crs: CRS | None
    whole: bool  # Whether these two say all that the file did.

    def agrees_with(self, other: "Place") -> bool:
        same_grid = np.allclose(self.transform or 0, other.transform or 0, rtol=1e-12, atol=1e-12)
        return same_grid and _geokeys(self.crs) == _geokeys(other.crs)


def from_envi(fields: Mapping[str, str]) -> Place:
    words = items(fields.get("map info", ""))
    named = dict(word.lower().replace(" ", "").split("=", 1) for word in words if "=" in word)
    words, transform, crs = [word for word in words if "=" not in word], None, None
    with suppress(ValueError):
        column, row, x, y, across, down = map(float, words[1:7])
        turn = math.radians(float(named.get("rotation", 0)))
        cos, sin = round(math.cos(turn), 16), round(math.sin(turn), 16)
        # As GDAL reads it.
        transform = (
            x - (column - 1) * across,
            cos * across,
            sin * across,
            y + (row - 1) * down,
            sin * down,
            -cos * down,
        )
    with suppress(CRSError, ValueError, KeyError):
        if text := fields.get("coordinate system string", "").strip("{} \n"):
            crs = CRS.from_wkt(text)
        elif words and words[0].lower() == "utm" and named.get("units", "meters") == "meters":
            south = " +south" * words[8].lower().startswith("s") if len(words) > 8 else ""
            crs = _projected(
                f"+proj=utm +zone={int(words[7]) if len(words) > 7 else 0}{south}", CRS(_DATUMS[words[-1]])
            )
        elif words and words[0].lower().startswith("geographic"):
            crs = CRS(_DATUMS[words[-1]])
    has_crs = bool(words) and words[0].lower() != "arbitrary"
    return Place(transform, crs, (transform is not None or not words) and (crs is not None or not has_crs))


def _projected(projection: str, base: CRS) -> CRS:
    made = CRS.from_proj4(f"{projection} +ellps=WGS84").to_json_dict()
    made["base_crs"] = base.to_json_dict()
    crs = CRS.from_json_dict(made)
    return CRS(code) if (code := crs.to_epsg()) else crs


def to_envi(place: Place) -> tuple[dict[str, str], bool]:
    """The fields, and whether they hold all of it. ENVI cannot shear."""
    fields, whole, crs = {}, place.whole, place.crs
    if crs is not None:
        fields["coordinate system string"] = "{" + (crs.to_wkt("WKT1_ESRI") or crs.to_wkt()) + "}"
    if place.transform is not None:
        x, a, b, y, d, e = place.transform
        turn, across = math.atan2(b, a), math.hypot(a, b)
        down = d * math.sin(turn) - e * math.cos(turn)
        base = crs and crs.geodetic_crs and crs.geodetic_crs.to_epsg()
        datum = [name for name, code in _DATUMS.items() if code == base]
        if crs is not None and crs.utm_zone and datum:
            name, rest = "UTM", [crs.utm_zone[:-1], "North" if crs.utm_zone[-1] == "N" else "South", *datum]
        elif crs is not None:
            operation = crs.coordinate_operation
            name, rest = "Geographic Lat/Lon" if operation is None else operation.method_name, datum
        else:
            name, rest = "Arbitrary", []
        rest += [f"rotation={as_number(math.degrees(turn))}"] * bool(turn)
        fields["map info"] = "{" + ", ".join([name, "1", "1", *map(as_number, (x, y, across, down)), *rest]) + "}"
        if not np.allclose(from_envi(fields).transform or 0, place.transform, rtol=1e-9, atol=1e-9 * across):
            del fields["map info"]
            whole = False
    return fields, whole


def from_tags(tags: Sequence[Tag]) -> Place:
    values = {code: value for code, _, _, value in tags}
    keys, transform = _read_keys(values), None
    if len(matrix := np.ravel(values.get(_MATRIX, ())).tolist()) == 16:
        transform = (matrix[3], matrix[0], matrix[1], matrix[7], matrix[4], matrix[5])
    elif len(tie := np.ravel(values.get(_TIE, ())).tolist()) == 6 and np.size(values.get(_SCALE, ())) >= 2:
        across, down = values[_SCALE][:2]
        transform = (tie[3] - tie[0] * across, across, 0.0, tie[4] + tie[1] * down, 0.0, -down)
    if transform is not None and keys.get(1025) == 2:  # The tie is at a pixel's centre.
        x, a, b, y, d, e = transform
        transform = (x - (a + b) / 2, a, b, y - (d + e) / 2, d, e)
    try:
        crs = _crs_of(keys)
    except (CRSError, KeyError):
        crs = None
    has_crs, has_grid = any(key >= 2048 for key in keys), _TIE in values or _MATRIX in values
    return Place(transform, crs, (crs is not None or not has_crs) and (transform is not None or not has_grid))


def _read_keys(values: Mapping[int, Any]) -> dict[int, Any]:
    table, keys = np.ravel(values.get(_KEYS, ())).astype(int).tolist(), {}
    for key, home, count, at in zip(*(table[start::4] for start in range(4, 8)), strict=False):
        if home == 0:
            keys[key] = at
        elif home == _TEXT:
            keys[key] = bytes(values.get(_TEXT, b""))[at : at + count].decode("utf-8", "replace").rstrip("|\0")
        elif home == _DOUBLES and at < np.size(values.get(_DOUBLES, ())):
            keys[key] = float(np.ravel(values[_DOUBLES])[at])
    return keys


def _crs_of(keys: Mapping[int, Any]) -> CRS | None:
    if keys.get(3072, _OWN) != _OWN:
        return CRS.from_epsg(keys[3072])
    if esri := next((text for text in keys.values() if isinstance(text, str) and text.startswith(_ESRI)), None):
        return CRS.from_wkt(esri.removeprefix(_ESRI))
    if keys.get(2048, _OWN) != _OWN:
        base = CRS.from_epsg(keys[2048])
    elif keys.get(2050, _OWN) != _OWN:
        base = CRS.from_epsg(keys[2050] - 2000)  # A datum's code is its geographic system's plus 2000.
    else:
        shape = f"+rf={keys[2059]}" if keys.get(2059) else f"+b={keys.get(2058, keys[2057])}"
        base = CRS.from_proj4(f"+proj=longlat +a={keys[2057]} {shape}")
    if keys.get(1024) == 2:
        return base
    if keys.get(3076, 9001) != 9001:  # Not in metres.
        return None
    if 16001 <= (code := keys.get(3074, 0)) <= 16160:
        return _projected(f"+proj=utm +zone={code % 100}" + " +south" * (code > 16100), base)
    terms = {name: next((keys[key] for key in homes if key in keys), None) for name, homes in _PARAMETERS.items()}
    if keys[3075] in (7, 17):
        terms["lat_ts"] = terms.pop("lat_1")
    given = " ".join(f"+{name}={value!r}" for name, value in terms.items() if value is not None)
    return _projected(f"+proj={_PROJECTIONS[keys[3075]]} {given}", base)


def _geokeys(crs: CRS | None) -> dict[int, int | str]:
    if crs is None:
        return {}
    code = crs.to_epsg()
    if code is None and crs.is_geographic:  # ESRI's text has longitude first, so it matches less surely.
        code = next(
            (int(match.code) for match in crs.list_authority("EPSG", 25) if CRS(match.code).equals(crs, True)), None
        )
    if code and code < _OWN:
        return {1024: 2, 1025: 1, 2048: code} if crs.is_geographic else {1024: 1, 1025: 1, 3072: code}
    return {1024: _OWN, 1025: 1, 3073: _ESRI + (crs.to_wkt("WKT1_ESRI") or crs.to_wkt())}


def to_tags(place: Place) -> list[Tag]:
    tags: list[Tag] = []
    if place.transform is not None:
        x, a, b, y, d, e = place.transform
        if b == d == 0 and a > 0 > e:
            tags += [(_SCALE, 12, 3, (a, -e, 0.0)), (_TIE, 12, 6, (0.0, 0.0, 0.0, x, y, 0.0))]
        else:
            tags.append((_MATRIX, 12, 16, (a, b, 0.0, x, d, e, 0.0, y, *[0.0] * 7, 1.0)))
    if keys := _geokeys(place.crs):
        table = [1, 1, 0, len(keys)]
        for key, value in keys.items():
            if isinstance(value, str):
                text = value.encode() + b"|"
                tags.append((_TEXT, 2, len(text) + 1, text + b"\0"))
            table += [key, _TEXT, len(text), 0] if isinstance(value, str) else [key, 0, 1, value]
        tags.append((_KEYS, 3, len(table), tuple(table)))
    return tags
