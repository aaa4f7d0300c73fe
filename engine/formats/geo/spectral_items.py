"""Wavelengths, their widths, bad bands and times among GDAL's metadata items."""

from collections.abc import Mapping

import numpy as np

from rankfill.engine.arrays.band_lists import in_nanometres
from rankfill.engine.arrays.dated.times import as_texts, from_texts
from rankfill.engine.arrays.raster import Raster, channels

Items = Mapping[tuple[int, str], Mapping[str, str]]
NAMES = ("wavelength", "wavelength_units", "fwhm", "bbl", "central_wavelength_um", "fwhm_um")
TIME = "time"


def parse(items: Items, data: np.ndarray) -> tuple[np.ndarray | None, tuple[float, ...] | None, np.ndarray | None]:
    """The wavelengths and widths in nanometres, and the bad bands."""
    bands = [
        {name.lower(): value for domain in ("IMAGERY", "") for name, value in items.get((band, domain), {}).items()}
        for band in range(channels(data) + 1)
    ]

    def numbers(name: str) -> np.ndarray | None:
        try:
            return np.array([float(band[name]) for band in bands[1:]])
        except (KeyError, ValueError):
            return None

    centres, widths, unit = numbers("wavelength"), numbers("fwhm"), (bands[0] | bands[1]).get("wavelength_units")
    if centres is None:
        centres, widths, unit = numbers("central_wavelength_um"), numbers("fwhm_um"), "um"
    return *in_nanometres(centres, widths, unit), None if (good := numbers("bbl")) is None else good == 0


def times_in(items: Items, data: np.ndarray) -> np.ndarray | None:
    return from_texts([items.get((band + 1, ""), {}).get(TIME, "") for band in range(channels(data))])


def up_to_date(raster: Raster) -> Items:
    """The raster's items, with these made afresh if they no longer say what it does. ENVI's fields are a domain."""
    items, own = dict(raster.metadata.geo.items), (raster.wavelengths, raster.metadata.bands.fwhm, raster.bad_bands)
    if fields := raster.metadata.envi.fields:
        items[0, "ENVI"] = fields
    if raster.times is not None:
        for band, time in enumerate(as_texts(raster.times, channels(raster.data)), 1):
            items[band, ""] = {**items.get((band, ""), {}), TIME: time}
    if all(map(np.array_equal, parse(items, raster.data), own)):  # type: ignore[arg-type]
        return items
    fresh = {key: {k: v for k, v in each.items() if k.lower() not in NAMES} for key, each in items.items()}
    for band in range(channels(raster.data)):
        made = fresh.setdefault((band + 1, ""), {})
        if own[0] is not None:
            made |= {"wavelength": repr(float(own[0][band])), "wavelength_units": "Nanometers"}
            made |= {"fwhm": repr(own[1][band])} if own[1] else {}
        if own[2] is not None:
            made["bbl"] = str(int(not own[2][band]))
    return {key: each for key, each in fresh.items() if each}
