"""Small pictures for a filmstrip."""

import numpy as np
from PIL import Image

from rankfill.engine.arrays.raster import Raster
from rankfill.model.presentation.display import Display

THUMBNAIL = 64  # Pixels along the longer side.


def thumbnail(raster: Raster, data: np.ndarray) -> np.ndarray:
    step, shown = max(1, max(data.shape[:2]) // (4 * THUMBNAIL)), Display(raster)
    image = Image.fromarray(shown.picture(data[::step, ::step], shown.composite))
    image.thumbnail((2 * THUMBNAIL, 2 * THUMBNAIL))
    return np.asarray(image)
