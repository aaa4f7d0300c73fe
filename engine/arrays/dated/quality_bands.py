"""Bands of codes that say which pixels are clear. They make masks, and are never repaired as data."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rankfill.engine.arrays.raster import Raster, bands_per_date, channels
from rankfill.engine.errors import RankfillError


class Codes(NamedTuple):
    """What marks a pixel as unusable: any of these values, or any of these bits, counted from 0."""

    values: Sequence[int] = ()
    bits: Sequence[int] = ()


KINDS = {
    "SCL": Codes(values=(0, 1, 3, 8, 9, 10)),  # Sentinel-2: no data, defective, shadow, cloud twice, and cirrus.
    "QA60": Codes(bits=(10, 11)),  # Sentinel-2: cloud and cirrus.
    "QA_PIXEL": Codes(bits=(0, 1, 2, 3, 4)),  # Landsat Collection 2: fill, dilated cloud, cirrus, cloud and shadow.
    "Fmask": Codes(bits=(1, 2, 3)),  # As HLS packs it: cloud, beside a cloud, and shadow.
}
_FMASK_CLASSES = Codes(values=(2, 4, 255))  # As the Fmask program writes it: shadow, cloud and no data.
_MOST_BITS = 32


def kind_of(name: str) -> str | None:
    """By a whole word of the name, as in T33UVP_SCL_20m."""
    return next((kind for kind in KINDS if re.search(f"(?<![a-z0-9]){kind}(?![a-z0-9])", name, re.IGNORECASE)), None)


def names_in_a_date(raster: Raster) -> tuple[str, ...]:
    """Of one date's bands, as far as they are stated."""
    own = raster.metadata
    files = own.origin.date_bands
    has_file_to_a_date = files and (raster.times is None or len(raster.times) >= len(files))
    names = files[0].names if has_file_to_a_date else own.bands.names
    return (names or ())[: bands_per_date(raster) or channels(raster.data)]


def quality_channels(raster: Raster) -> np.ndarray:
    """True for each channel that is a quality band by its name, or by the user's word. Some other band is data."""
    count = channels(raster.data)
    is_quality = np.zeros(bands_per_date(raster) or count, bool)
    is_quality[[band for band, name in enumerate(names_in_a_date(raster)) if kind_of(name)]] = True
    if (band := raster.metadata.quality_band) is not None and band < len(is_quality):
        is_quality[band] = True
    return np.resize(is_quality & ~is_quality.all(), count)


def unusable(quality: np.ndarray, name: str, codes: Codes) -> np.ndarray:
    """With no codes, those of the kind that the name tells. NaN is unusable."""
    if any(not 0 <= bit < _MOST_BITS for bit in codes.bits):
        raise RankfillError(f"The bits of a quality band are numbered from 0 to {_MOST_BITS - 1}.")
    is_stated = np.isfinite(quality)
    numbers = quality if quality.dtype.kind in "iu" else np.where(is_stated, quality, 0).astype(np.int64)
    if not codes.values and not codes.bits:
        if (kind := kind_of(name)) is None:
            raise RankfillError(f"{name} is none of {', '.join(KINDS)}, so say which of its values or bits mark a gap.")
        has_classes = kind == "Fmask" and np.all((numbers <= 4) | (numbers == 255))
        codes = _FMASK_CLASSES if has_classes else KINDS[kind]
    marks = np.isin(numbers, codes.values) | ~is_stated
    for bit in (bit for bit in codes.bits if bit < 8 * numbers.itemsize):
        marks |= (numbers >> bit) & 1 != 0
    return marks
