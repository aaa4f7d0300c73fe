"""Fit a rough stroke to the thin mark that it was drawn over."""

import numpy as np
from scipy import ndimage

from rankfill.engine.arrays.masks import grown
from rankfill.engine.arrays.statistics import MEDIAN_SIZE

_SURE, _RIM = 4.0, 2.0  # Deviations of the surroundings' texture: in a mark, and at its edge.
_SURE_SHARE, _RIM_SHARE = 0.3, 0.12  # The same in shares of the mark's own height, so that a strong one stays narrow.
_NARROWEST, _WHOLE = 5, 0.8  # The least filter, in pixels; and the share of the mark's height that one must keep.
_CONNECTED = np.ones((3, 3), bool)


def leeway(width: float) -> int:
    """How far outside a stroke of this width its mark may lie."""
    return max(3, round(width / 2))


def snapped(part: np.ndarray, stroke: np.ndarray, width: float) -> np.ndarray:
    """The bright or dark mark under an (H, W) stroke, with its halo. If nothing stands out, it is the stroke itself.

    `part` is (H, W, C), and shows three leeways around the stroke. A mark is what a top-hat filter keeps: it is
    narrower than the stroke with its leeway, so an edge in the picture is none.
    """
    reach = leeway(width)
    zone = grown(stroke[..., None], reach)[..., 0]
    with np.errstate(over="ignore", invalid="ignore"):
        brightness = part.mean(2, dtype=np.float64)
    finite = np.isfinite(brightness)
    if zone.all() or not (stroke & finite).any():
        return stroke
    brightness = ndimage.gaussian_filter(np.where(finite, brightness, np.median(brightness[finite])), 0.5)
    widest = round(width) + reach | 1
    sides = [(side, _filter_size(side, stroke, widest)) for side in (brightness, -brightness)]
    # The ground between two cracks is a dark mark by that measure too, but a weaker or a wider one.
    height, noise, _ = max(
        ((*_standing_out(side, zone, size), size) for side, size in sides),
        key=lambda found: float(np.quantile(found[0][stroke], 0.98)) / found[2] ** 0.5,
    )
    peak = ndimage.maximum_filter(height * zone, 2 * widest + 1)
    sure = stroke & (height > np.maximum(_SURE * noise, _SURE_SHARE * peak))
    if not sure.any():
        return stroke
    rim = zone & (height > np.maximum(_RIM * noise, _RIM_SHARE * peak))
    mark = ndimage.binary_propagation(sure, _CONNECTED, rim | sure)
    return grown(mark[..., None], max(1, round(width / 12)))[..., 0]


def _filter_size(brightness: np.ndarray, stroke: np.ndarray, widest: int) -> int:
    """Wide enough for the mark and its halo, and no wider, or it would keep the picture's own detail beside them."""
    sizes = sorted({min(round(_NARROWEST * 1.4**step) | 1, widest) for step in range(16)})
    heights = [np.quantile(ndimage.white_tophat(brightness, size)[stroke], 0.98) for size in sizes]
    enough = next(size for size, height in zip(sizes, heights, strict=True) if height >= _WHOLE * heights[-1])
    return min(round(1.4 * enough) | 1, widest)


def _standing_out(brightness: np.ndarray, zone: np.ndarray, size: int) -> tuple[np.ndarray, float]:
    """The height of narrow bright things above what is usual outside the zone, and the deviation there."""
    height = ndimage.white_tophat(brightness, size)
    height -= np.median(height[~zone])
    return height, max(float(np.median(np.abs(height[~zone]))) / MEDIAN_SIZE, 1e-9 * float(np.abs(brightness).max()))
