"""What the user says of the data, in place of what its file says. The fields are a stored format."""

from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta, Struct

from rankfill.engine.arrays import units
from rankfill.engine.arrays.raster import Raster, bands_per_date, channels
from rankfill.engine.errors import RankfillError, plural


class Facts(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """None keeps the file's own."""

    bad_bands: tuple[Annotated[int, Meta(ge=0)], ...] | None = None
    nodata: float | Literal["none"] | None = None
    wavelengths: tuple[Annotated[float, Meta(gt=0)], ...] | None = (
        None  # In nanometres. Two are the first and the last.
    )
    quality_band: Annotated[int, Meta(ge=0)] | None = None  # Within a date. It holds codes, and is no data.

    def apply(self, raster: Raster) -> Raster:
        count = channels(raster.data)
        if self.bad_bands is not None:
            if (last := max(self.bad_bands, default=0)) >= count:
                raise RankfillError(f"Band {last + 1} is flagged as bad, but the data has {plural(count, 'band')}.")
            if len(set(self.bad_bands)) == count:
                raise RankfillError("Every band is flagged as bad, so there would be nothing to repair from.")
            raster = replace(raster, bad_bands=np.isin(np.arange(count), self.bad_bands) if self.bad_bands else None)
        if self.nodata is not None:
            raster = replace(raster, nodata=None if self.nodata == "none" else units.check_nodata(self.nodata))
        if self.wavelengths is not None:
            raster = replace(raster, wavelengths=_for_each_band(self.wavelengths, count, bands_per_date(raster)))
        return raster if self.quality_band is None else raster.with_metadata(quality_band=self.quality_band)


def _for_each_band(given: tuple[float, ...], count: int, per_date: int | None) -> np.ndarray | None:
    if not given:
        return None
    if len(given) in (count, per_date):
        return np.resize(given, count)
    if len(given) == 2:
        return np.resize(np.linspace(given[0], given[1], per_date or count), count)
    raise RankfillError(
        f"There are {plural(len(given), 'wavelength')} for {plural(count, 'band')}. "
        "Give one for each band, or only the first and the last."
    )
