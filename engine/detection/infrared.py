"""Dust and scratches from a film scanner's infrared channel."""

import numpy as np
from scipy import ndimage

from rankfill.engine.arrays import memory
from rankfill.engine.arrays.masks import grown
from rankfill.engine.arrays.raster import as_cube

_FAINTEST = 0.06  # The least share of the infrared that a defect stops.
_BLOCK = 64  # Pixels. The lamp is taken to be even over this many.


def infrared_mask(data: np.ndarray, infrared: np.ndarray) -> np.ndarray:
    """(H, W): where the infrared is darker than the film's dyes explain.

    Dyes stop a little infrared, so the picture shows there as a ghost. Densities add, so it is fitted in logarithms.
    """
    cube = as_cube(data)
    step = max(1, round((infrared.size / 200_000) ** 0.5))
    floors = [0.01 * float(np.nanmax(each[::step, ::step])) or 1.0 for each in (cube, infrared)]

    def terms(part: tuple[slice, slice]) -> tuple[np.ndarray, np.ndarray]:
        dyes, seen = (
            np.log(np.fmax(each[part].astype(np.float32) / np.float32(floor), 1))
            for each, floor in zip((cube, infrared), floors, strict=True)
        )
        return np.dstack([np.ones_like(seen), dyes, np.exp(dyes) / 100]), seen

    design, seen = terms((slice(None, None, step),) * 2)
    design, seen = design.reshape(seen.size, -1), seen.ravel()
    clean = seen >= np.quantile(seen, 0.05)
    for _ in range(6):
        weights = np.linalg.lstsq(design[clean], seen[clean], rcond=1e-5)[0]
        gaps = np.abs(seen - design @ weights)
        clean = gaps <= 4 * np.median(gaps) + 1e-4

    left = np.empty(infrared.shape, np.float32)
    for rows in memory.strips(cube.shape):
        design, seen = terms((rows, slice(None)))
        left[rows] = seen - design @ weights
    coarse = ndimage.median_filter(left[:: _BLOCK // 4, :: _BLOCK // 4], 9, mode="reflect")
    left -= coarse.repeat(_BLOCK // 4, 0).repeat(_BLOCK // 4, 1)[: cube.shape[0], : cube.shape[1]]
    noise = 1.5 * float(np.median(np.abs(left[::step, ::step])))
    return grown((left < -max(_FAINTEST, 5 * noise))[..., None], 1)[..., 0]
