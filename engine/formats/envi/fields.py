"""Between a header's fields and a Raster's metadata."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from rankfill.engine.arrays.dated.times import as_texts, from_texts
from rankfill.engine.arrays.metadata import BandMetadata, EnviMetadata, GeoMetadata
from rankfill.engine.arrays.raster import Raster, channels
from rankfill.engine.errors import RankfillError
from rankfill.engine.formats.envi.envi_header import STRUCTURE, Header, as_list, as_names, as_number, as_text, items
from rankfill.engine.formats.geo import sidecars, spectral_items, stand_ins

_PROCESSING = "rankfill processing"
_TIMES = "band times"
_SPECTRUM = ("wavelength units", "wavelength", "fwhm")
# These are written from the Raster itself, or say how the old file was stored. Every other field is copied.
_NOT_COPIED = (
    *STRUCTURE,
    *_SPECTRUM,
    *("data ignore value", "bbl", _TIMES, "file type", "read procedures", "major frame offsets", "minor frame offsets"),
)
_PLAIN_TYPES = ("envi standard", "envi classification", "envi")


def described(raster: Raster, header: Header, data_path: Path) -> Raster:
    """With what the header says of it. What the raster says itself stands."""
    count, own = channels(raster.data), raster.metadata
    (wavelengths, fwhm), good = header.spectrum(count), header.numbers("bbl", count)
    names = tuple(items(header.fields.get("band names", "")))
    times = items(header.fields.get(_TIMES, ""))
    scaling = (_numbers(header, f"data {kind} values", count) for kind in ("gain", "offset"))
    bands = BandMetadata(names if len(names) == count else None, None, next(scaling), next(scaling), fwhm)
    others = {key: value for key, value in header.fields.items() if key not in _NOT_COPIED}
    if wavelengths is None and "wavelength" in header.fields:  # Raman shifts, say, which go on as they are.
        others |= {key: header.fields[key] for key in _SPECTRUM if key in header.fields}
    raster = replace(
        raster,
        nodata=header.exact("data ignore value") if raster.nodata is None else raster.nodata,
        wavelengths=wavelengths if raster.wavelengths is None else raster.wavelengths,
        bad_bands=raster.bad_bands if good is None or raster.bad_bands is not None else good == 0,
        times=from_texts(list(times)) if raster.times is None and len(times) == count else raster.times,
    ).with_metadata(
        bands=replace(bands, **{name: value for name, value in vars(own.bands).items() if value}),
        envi=EnviMetadata(header.fields, others or None, header.spellings, header.comments),
    )
    aux = sidecars.content(data_path, ".aux.xml")
    if own.geo.place or not (aux or any(key in others for key in stand_ins.PLACE_FIELDS)):
        return raster
    found = stand_ins.describe_envi(others, count, aux)
    found = found._replace(geo=replace(found.geo, items={**found.geo.items, **own.geo.items}))
    return sidecars.completed(found.added_to(raster), data_path)


def _numbers(header: Header, key: str, count: int) -> tuple[float, ...] | None:
    with suppress(RankfillError):  # It is still copied.
        if (values := header.numbers(key, count)) is not None:
            return tuple(values.tolist())
    return None


def fields_of(raster: Raster) -> tuple[dict[str, str], list[str]]:
    """All but the structure, and what a header cannot hold."""
    metadata, source = raster.metadata, Header("", raster.metadata.envi.header or {})
    fields = {"file type": source.fields["file type"] if source.word("file type") in _PLAIN_TYPES else "ENVI Standard"}
    for name, value in metadata.geo.items.get((0, ""), {}).items():
        key = " ".join("".join(c if c.isprintable() and c not in "={};#" else " " for c in name).lower().split())
        fields |= {key: as_text(value)} if key and key not in (*_NOT_COPIED, *spectral_items.NAMES) else {}
    copied = metadata.envi.fields or {}
    fields |= {key: value for key, value in copied.items() if raster.wavelengths is None or key not in _SPECTRUM}
    place, lost = stand_ins.for_envi(metadata.geo.place, fields)
    if metadata.geo.place:
        fields = {key: value for key, value in fields.items() if key not in stand_ins.PLACE_FIELDS} | place
    if metadata.bands.names:
        fields.setdefault("band names", as_names(metadata.bands.names))
    for kind, values in (("gain", metadata.bands.scales), ("offset", metadata.bands.offsets)):
        if values:
            fields.setdefault(f"data {kind} values", as_list(values))
    if metadata.processing:
        fields[_PROCESSING] = as_names([*items(fields.get(_PROCESSING, "")), metadata.processing])
    if raster.nodata is not None:
        fields["data ignore value"] = as_number(raster.nodata)
    if raster.bad_bands is not None:
        fields["bbl"] = as_list(int(not bad) for bad in raster.bad_bands)
    if raster.times is not None:
        fields[_TIMES] = as_names(as_texts(raster.times, channels(raster.data)))
    return fields | _spectrum(raster, source), lost


def _spectrum(raster: Raster, source: Header) -> dict[str, str]:
    """As the header had it, if that is still true."""
    if np.array_equal(source.spectrum(channels(raster.data))[0], raster.wavelengths):  # type: ignore[arg-type]
        return {key: source.fields[key] for key in _SPECTRUM if key in source.fields}
    values = {"wavelength": raster.wavelengths, "fwhm": raster.metadata.bands.fwhm}
    lists = {key: as_list(each) for key, each in values.items() if each is not None}
    return {"wavelength units": "Nanometers"} | lists if lists else {}


def from_items(raster: Raster) -> Raster:
    """A GeoTIFF's domain "ENVI" as the fields that it was made from."""
    geo = raster.metadata.geo
    found = {
        " ".join(name.lower().split()).lstrip("{;# "): as_text(value, verbatim=True)
        for name, value in geo.items.get((0, "ENVI"), {}).items()
    }
    fields = {key: value for key, value in found.items() if key.replace("_", " ") not in _NOT_COPIED}
    if raster.wavelengths is None:
        fields |= {key: found[key] for key in _SPECTRUM if key in found}
    rest = replace(geo, items={key: each for key, each in geo.items.items() if key != (0, "ENVI")})
    return raster.with_metadata(geo=rest, envi=EnviMetadata(fields=fields or None))


def sidecars_of(raster: Raster) -> dict[str, bytes]:
    """An .aux.xml, for the items and units that a header has no field for."""
    geo, units = raster.metadata.geo, raster.metadata.bands.units
    timed = () if raster.times is None else (spectral_items.TIME,)
    left = {
        key: kept
        for key, each in geo.items.items()
        if key != (0, "")
        and (kept := {k: v for k, v in each.items() if k.lower() not in (*spectral_items.NAMES, *timed)})
    }
    bare = Raster(raster.data).with_metadata(geo=GeoMetadata(items=left), bands=BandMetadata(units=units))
    return stand_ins.sidecars_for(bare)
