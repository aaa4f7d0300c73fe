"""Denoise the components' images with one Gaussian for each cluster of similar patches of 3 x 3 pixels.

A patch group learns a Gaussian for every patch. A cluster shares one among hundreds, so that nearly all the work is in
matrix products. Every patch gets its cluster's Wiener filter, and each pixel the mean of its nine patches.
"""

from itertools import pairwise, product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rankfill.engine.methods.subspace.bands import F
from rankfill.engine.threads import Pool

_SIDE = 3
_BLOCK = 176  # Pixels. The longest side of a part that is clustered by itself.
_MATCHED = 4  # Components that patches are clustered by.
_SAMPLED, _STEPS = 60, 3  # Patches for each cluster, and the steps of k-means on them.


def denoised(
    noisy: np.ndarray, pilot: np.ndarray | None, seen: np.ndarray, noise: float, size: int, seed: int, pool: Pool
) -> np.ndarray:
    """(H, W, C) images without their white noise, from clusters of about `size` patches.

    The Gaussians are learnt around the pixels that are `seen`, from a cleaner `pilot` if there is one.
    """
    padded = [np.pad(each, ((1, 1), (1, 1), (0, 0)), "reflect") for each in (noisy, pilot) if each is not None]
    edges = (np.linspace(0, n, -(-n // _BLOCK) + 1).astype(int) for n in seen.shape)
    blocks = list(product(*(pairwise(each) for each in edges)))

    def noise_in(block: tuple[tuple[int, int], ...]) -> np.ndarray:
        (top, bottom), (left, right) = block
        patches = [_patches(each[top : bottom + 2, left : right + 2]) for each in padded]
        found = _noise_of(patches[0], patches[-1], seen[top:bottom, left:right].ravel(), noise, size, seed)
        return _overlapped(found.reshape(bottom - top, right - left, _SIDE, _SIDE, -1))

    total = np.zeros_like(padded[0])
    for ((top, bottom), (left, right)), part in zip(blocks, pool.map(noise_in, blocks), strict=True):
        total[top : bottom + 2, left : right + 2] += part
    return noisy - (total / _overlapped(np.ones((*seen.shape, _SIDE, _SIDE, 1), F)))[1:-1, 1:-1]


def _patches(images: np.ndarray) -> np.ndarray:
    windows = sliding_window_view(images, (_SIDE, _SIDE), (0, 1)).transpose(0, 1, 3, 4, 2)
    return windows.reshape(-1, _SIDE**2 * images.shape[2])


def _overlapped(patches: np.ndarray) -> np.ndarray:
    """The sum of (H, W, 3, 3, C) patches, with a border of one pixel."""
    height, width = patches.shape[:2]
    total = np.zeros((height + 2, width + 2, patches.shape[4]), F)
    for down, across in product(range(_SIDE), repeat=2):
        total[down : down + height, across : across + width] += patches[:, :, down, across]
    return total


def _noise_of(noisy: np.ndarray, guide: np.ndarray, seen: np.ndarray, noise: float, size: int, seed: int) -> np.ndarray:
    """What the filters take from each patch. The guide is the pilot's patches, or else the noisy ones themselves."""
    found = np.zeros_like(noisy)
    if not seen.any():
        return found
    labels = _labels(guide.reshape(len(guide), _SIDE**2, -1)[..., :_MATCHED].reshape(len(guide), -1), seen, size, seed)
    order = np.argsort(labels, kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1):
        if not len(teachers := members[seen[members]]):
            continue
        centred = guide.take(teachers, 0)
        mean = np.full(len(teachers), 1 / len(teachers), F) @ centred
        centred -= mean
        covariance = (centred.T @ centred).astype(float) / (len(teachers) * noise**2)
        if guide is noisy:  # Its variances include the noise's.
            variances, axes = np.linalg.eigh(covariance)
            removed = axes / np.maximum(variances, 1) @ axes.T
        else:  # The second term is what rounding may have taken from the covariance.
            removed = np.linalg.inv(covariance + np.diag(1 + 1e-6 * np.diag(covariance)))
        found[members] = (noisy.take(members, 0) - mean) @ removed.astype(F)
    return found


def _labels(features: np.ndarray, seen: np.ndarray, size: int, seed: int) -> np.ndarray:
    """By k-means on a sample."""
    count = max(1, int(np.count_nonzero(seen)) // size)
    sample = features[np.random.default_rng(seed).permutation(np.flatnonzero(seen))[: _SAMPLED * count]]

    def nearest(points: np.ndarray) -> np.ndarray:
        closeness = points @ centres.T
        closeness -= (centres**2).sum(1) / 2
        return closeness.argmax(1)

    centres = sample[:count]
    for _ in range(_STEPS):
        members = (nearest(sample) == np.arange(count)[:, None]).astype(F)
        centres = members @ sample / np.maximum(members.sum(1, keepdims=True), 1)
    return nearest(features).astype(np.int16)
