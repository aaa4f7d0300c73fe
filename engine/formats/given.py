"""Data that a caller passes in any of the forms that `repair` takes."""

from typing import Any

import numpy as np

from rankfill.engine.arrays.masks import check_mask
from rankfill.engine.arrays.raster import Raster, as_cube
from rankfill.engine.formats.arrays import foreign


def raster_and_mask(source: Any, mask: Any = None) -> tuple[Raster, np.ndarray | None]:
    """The mask has its axes in the Raster's order, and includes a masked array's own."""
    raster = foreign.raster_from(source.data if isinstance(source, np.ma.MaskedArray) else source)
    mask = foreign.arranged(mask, source)
    marks = None if mask is None else check_mask(mask, raster.data.shape)
    if isinstance(source, np.ma.MaskedArray) and np.ma.is_masked(source):
        masked = as_cube(np.ma.getmaskarray(source))
        mask = (masked if marks is None else masked | marks).reshape(source.shape)
    return raster, mask
