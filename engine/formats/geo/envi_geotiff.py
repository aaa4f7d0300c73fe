"""Carry metadata between ENVI's fields and GeoTIFF's tags. Each function also lists what does not get across.

In a GeoTIFF, what GDAL has a place for goes there, and every other ENVI field is an item in the domain "ENVI".
"""

import numpy as np

from rankfill.engine.arrays.metadata import (
    Tag,
)
from rankfill.engine.arrays.raster import Raster, channels
from rankfill.engine.formats.envi.envi_header import STRUCTURE, as_names, as_number, as_text, items
from rankfill.engine.formats.geo import gdal_items, georeference
from rankfill.engine.formats.geo.gdal_items import Item

_ROLES = {"band names": "description", "data gain values": "scale", "data offset values": "offset"}
_SPECTRAL = ("wavelength", "wavelength_units", "central_wavelength_um", "bbl")  # Made from the Raster itself.
_PLACE = ("map info", "coordinate system string")
_RPC = 50844


def geotiff_tags(raster: Raster) -> tuple[list[Tag], list[str]]:
    tags, fields = list(raster.metadata.geo.geotiff or []), raster.metadata.envi.fields or {}
    bands, old, lost = channels(raster.data), gdal_items.parse(tags), []
    new = [Item(key, value, domain="ENVI") for key, value in fields.items()]
    for key, role in _ROLES.items():
        if len(values := items(fields.get(key, ""))) == bands:
            new += [Item(role.upper(), value, band, role) for band, value in enumerate(values)]
    if any(key in fields for key in _PLACE):
        place = georeference.from_envi(fields)
        tags += georeference.to_tags(place)
        lost += ["the map projection, other than as text"] * (not place.whole)

    stated = (gdal_items.wavelengths(old, bands), gdal_items.bad_bands(old, bands))
    if not all(map(np.array_equal, stated, (raster.wavelengths, raster.bad_bands))):  # type: ignore[arg-type]
        old, tags = [item for item in old if item.name.lower() not in _SPECTRAL], gdal_items.without_items(tags)
        for band in range(bands):
            if raster.wavelengths is not None:
                new += [Item("wavelength", as_number(raster.wavelengths[band]), band)]
                new += [Item("wavelength_units", "Nanometers", band)]
            if raster.bad_bands is not None:
                new += [Item("bbl", str(int(not raster.bad_bands[band])), band)]
    elif not new:
        return tags, lost
    return gdal_items.without_items(tags) + [gdal_items.render(old + new)] * bool(old + new), lost


def envi_fields(raster: Raster) -> tuple[dict[str, str], list[str]]:
    tags, bands = list(raster.metadata.geo.geotiff or ()), channels(raster.data)
    fields, lost, found = dict[str, str](), [], gdal_items.parse(tags)
    for item in found:
        key = " ".join("".join(c if c.isprintable() and c not in "={};#" else " " for c in item.name).lower().split())
        if item.band is None and key and key not in STRUCTURE and key not in _SPECTRAL and item.domain in ("", "ENVI"):
            fields[key] = as_text(item.value, verbatim=item.domain == "ENVI")
    for key, role in _ROLES.items():
        if (values := gdal_items.per_band(found, role, bands)) and items(fields.get(key, "")) != values:
            fields[key] = as_names(values)
    if values := gdal_items.per_band(found, "fwhm", bands):
        fields["fwhm"] = as_names(values)
    carried = (*_SPECTRAL, "fwhm", *(role for key, role in _ROLES.items() if key in fields))
    if any(i.band is not None and i.name.lower() not in carried and not i.name.startswith("STATISTICS") for i in found):
        lost.append("some of the bands' own metadata")

    # The fields as ENVI once had them stand, unless the GeoTIFF has been moved or cropped since.
    place = georeference.from_tags(tags)
    if tags and not place.agrees_with(georeference.from_envi(fields)):
        made, whole = georeference.to_envi(place)
        fields = {key: value for key, value in fields.items() if key not in _PLACE} | made
        lost += ["all of the georeferencing"] * (not whole)
    elif not place.whole:
        lost.append("all of the georeferencing")
    lost += ["the RPC camera model"] * any(tag[0] == _RPC for tag in tags)
    return fields | dict(raster.metadata.envi.fields or {}), lost
