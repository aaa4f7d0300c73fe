"""A fill that learns nothing: the start of the joint fit, and its rival where too little is known for any other."""

import numpy as np
from scipy import ndimage

from rankfill.engine.methods.subspace.bands import F

# From coarse to fine: the blur across pixels, that along the bands as a share of them, and the prior's weight.
_SCALES = (8, 0.3, 3), (2, 0.1, 3), (0.7, 0.05, 2), (0, 0.03, 1.5)
_TAME = 5  # Spreads.


def blurred_fill(y: np.ndarray, known: np.ndarray) -> np.ndarray:
    """By normalised convolution (Knutsson and Westin, 1993), each scale on what the last has left."""
    y, x = np.clip(y, -_TAME, _TAME), np.zeros(y.shape, F)
    for across, share, prior in _SCALES:
        widths = across, across, share * y.shape[2]
        places = np.arange(y.shape[2])
        along_bands = np.exp(-0.5 * ((places[:, None] - places) / widths[2]) ** 2)
        along_bands = np.where(along_bands > 1e-3, along_bands / along_bands.sum(0), 0).astype(F)
        sums, counts = (
            ndimage.gaussian_filter(each, across, truncate=2.5, axes=(0, 1)) @ along_bands
            for each in ((y - x) * known, known.astype(F))
        )
        x += sums / (counts + F(prior / np.prod(np.maximum(np.sqrt(2 * np.pi) * np.array(widths), 1))))
    return x
