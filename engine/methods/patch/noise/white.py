"""Estimate white noise from the sound values of a picture."""

import numpy as np

_BLOCK = 8  # In 2 x 2 cells.
_CALM = 0.2  # The share of the cells that is measured.
_FEWEST_CALM = 500  # Cells, which give the deviation to about 3%.
_TEXTURE_GAIN = 1.1  # Higher leaves more noise in textured pictures, and lower smooths their detail.
_CAP = 4  # Times the mean magnitude: about 3.2 deviations of Gaussian noise.


def estimate_noise(parts: list[tuple[np.ndarray, np.ndarray]]) -> float:
    """The standard deviation, from (H, W, C) parts of a picture and which of their values are sound.

    It is the diagonal Haar detail of the calmest blocks. They are chosen by the other two details, which noise makes
    independent of it. Whatever those two have in excess is texture, and as much is taken off the diagonal:
    where nothing is calm, it is better to leave some noise than to smooth away detail.
    Differences between channels count too: they keep the noise and lose most of the texture.
    """
    channels = parts[0][0].shape[2]
    sound = np.concatenate([x[inlier] for x, inlier in parts])
    low, high = sound.min(initial=np.inf), sound.max(initial=-np.inf)
    parts = [(_planes(x), _planes(inlier)) for x, inlier in parts]
    parts = [(x, inlier & (x > low) & (x < high)) for x, inlier in parts]  # Clipped values have lost their noise.
    views = [parts]
    if channels > 1:
        views.append([(np.diff(x, axis=0) / 2**0.5, inlier[1:] & inlier[:-1]) for x, inlier in parts])
    found = [_calm_noise(view) for view in views]
    if channels > 1 and found[1] < found[0] / 4:  # They share their noise, as in a grey picture saved in colour.
        return found[0]
    return min(found)


def _planes(x: np.ndarray) -> np.ndarray:
    """As (C, H, W), along whose rows NumPy is several times as fast."""
    return np.ascontiguousarray(x.transpose(2, 0, 1))


def _calm_noise(parts: list[tuple[np.ndarray, np.ndarray]]) -> float:
    diagonal, straight, activity = (
        np.concatenate(each) for each in zip(*(_details(*part) for part in parts), strict=True)
    )
    if len(diagonal) < 16:
        return 0.0
    calm = activity <= np.quantile(activity, max(_CALM, min(1.0, _FEWEST_CALM / len(activity))))
    noise, texture = (_variance(detail[calm]) for detail in (diagonal, straight))
    return float(np.sqrt(max(noise - _TEXTURE_GAIN * max(texture - noise, 0), noise / 4)))


def _variance(details: np.ndarray) -> float:
    """From the mean magnitude of all but the largest, which copes with coarse steps better than a median."""
    sizes = np.abs(details)
    return float(np.pi / 2 * np.minimum(sizes, _CAP * sizes.mean()).mean() ** 2)


def _details(x: np.ndarray, inlier: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each whole 2 x 2 cell: its diagonal detail, its two others, and the mean size of those in its block."""
    rows, columns = x.shape[1] // 2, x.shape[2] // 2
    corners = [(..., slice(i, 2 * rows, 2), slice(j, 2 * columns, 2)) for i in (0, 1) for j in (0, 1)]
    is_whole = np.logical_and.reduce([inlier[corner] for corner in corners])
    a, b, c, d = (x[corner][is_whole] for corner in corners)
    straight = np.stack([a + b - c - d, a - b + c - d], 1) / 2
    blocks = np.arange(rows)[:, None] // _BLOCK * (columns // _BLOCK + 1) + np.arange(columns) // _BLOCK
    block = np.broadcast_to(blocks, is_whole.shape)[is_whole]
    activity = np.bincount(block, np.abs(straight[:, 0]) + np.abs(straight[:, 1])) / np.maximum(np.bincount(block), 1)
    return (a - b - c + d) / 2, straight, activity[block]
