"""What a container says of a cube's bands: by the CF conventions, and as EMIT and NEON do, which are near them."""

import re
from dataclasses import replace

import numpy as np

from rankfill.engine.arrays.band_lists import in_nanometres
from rankfill.engine.arrays.dated.quality_bands import kind_of
from rankfill.engine.arrays.metadata import BandMetadata, GeoMetadata, StoredArray
from rankfill.engine.arrays.raster import Raster, channels
from rankfill.engine.formats.containers import places, time_axis
from rankfill.engine.formats.containers.access import Container, Variable, number, numbers, text, unpacked
from rankfill.engine.formats.containers.coding import coding_of

WAVELENGTHS = ("wavelengths", "wavelength", "wavelengths_nm", "wvl", "wl", "central_wavelength")
_NO_LENGTH = re.compile("raman|wave ?number|energy|frequency", re.IGNORECASE)


def described(raster: Raster, file: Container, part: StoredArray) -> Raster:
    cube, total = file.variables[part.name], channels(raster.data)
    own, along = cube.attributes, tuple(cube.dimensions[axis] for axis in part.axes[2:][-1:])
    dates = part.shape[part.axes[2]] if len(part.axes) == 4 else 1

    count = total // dates

    def for_each_band(*names: str) -> tuple[np.ndarray | None, str | None]:
        for found in (file.named(name, near=cube.name) for name in names):
            if found and found.values.shape == (count,) and found.values.dtype.kind in "biuf":
                return np.tile(unpacked(found), dates), _unit(found)
        for attributes, name in ((each, name) for each in (own, file.attributes) for name in names):
            if (listed := numbers(attributes, name)).shape == (count,):
                unit = attributes.get(f"{name}_units", attributes.get("wavelength_units", ""))
                return np.tile(listed.astype(float), dates), text(unit) or None
        return None, None

    on_the_axis = [  # PACE's `wavelength` lists the whole instrument's bands, and `wavelength_3d` the cube's.
        each.short_name
        for each in file.variables.values()
        if each.short_name.lower().startswith("wavelength")
        and any(along)
        and along in (each.dimensions, (each.short_name,))
    ]
    centres, unit = for_each_band(*WAVELENGTHS, *on_the_axis)
    wavelengths, fwhm = in_nanometres(centres, for_each_band("fwhm")[0], unit)
    good = for_each_band("good_wavelengths", "bbl")[0]
    bad = None if good is None else good == 0
    group = file.groups.get(cube.name.rpartition("/")[0], {})
    for window in (
        np.ravel(group[name]) for name in group if name.startswith("Band_Window") and wavelengths is not None
    ):
        bad = ((wavelengths >= window[0]) & (wavelengths <= window[-1])) | (
            False if bad is None else bad
        )  # NEON's water.
    divisor = number(own, "Scale_Factor")
    scale, offset = 1 / divisor if divisor else number(own, "scale_factor"), number(own, "add_offset")
    units, scales, offsets = ((each,) * total if each else None for each in (text(own.get("units", "")), scale, offset))
    nodata = coding_of(cube, part.as_stored).nodata
    times, names = time_axis.times_of(file, part), time_axis.band_names(file, part) or ()
    names = names * dates if len(part.axes) == 4 or any(map(kind_of, names)) else ()
    return replace(raster, nodata=nodata, wavelengths=wavelengths, bad_bands=bad, times=times).with_metadata(
        bands=BandMetadata(names or None, units, scales, offsets, fwhm),  # type: ignore[arg-type]
        geo=GeoMetadata(places.place_of(file, part)),
    )


def _unit(listed: Variable) -> str | None:
    """With none stated, a title such as "Raman shift" still says that these are no lengths."""
    said = [text(listed.attributes.get(name, "")) for name in ("units", "Units", "unit", "long_name", "standard_name")]
    return next(filter(None, said[:3]), None) or next(filter(_NO_LENGTH.search, said), None)
