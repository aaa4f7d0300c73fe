"""Whether a photo's grain can be seen, so that a smooth fill would stand out."""

import numpy as np
from scipy import ndimage

from rankfill.engine.arrays import units
from rankfill.engine.arrays.raster import Raster, as_cube

_SIDE, _BLOCK = 512, 16  # Of the middle of the picture, and of the blocks in it.
_CALM = 0.1  # The quantile of the blocks that holds only grain.
_VISIBLE = 0.008  # Its deviation, as a share of white: two levels of 255.


def has_visible_grain(raster: Raster) -> bool:
    height, width = (min(side, _SIDE) // _BLOCK * _BLOCK for side in raster.data.shape[:2])
    top, left = (len(raster.data) - height) // 2, (raster.data.shape[1] - width) // 2
    part = as_cube(raster.data)[top : top + height, left : left + width]
    if not part.size or units.valid_values(part, raster.nodata) is not None:
        return False
    low, high = units.value_range(part)
    brightness = (part / max(high, -low)).mean(2)
    detail = brightness - ndimage.gaussian_filter(brightness, 1.5)
    deviations = detail.reshape(height // _BLOCK, _BLOCK, width // _BLOCK, _BLOCK).std((1, 3))
    return bool(np.quantile(deviations, _CALM) > _VISIBLE)
