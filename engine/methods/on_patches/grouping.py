"""Sort all of a picture's patches into groups that are alike, so that each group's matrix is of low rank."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

# These were set on drawn damage, over crops of photos that no benchmark uses.
_GROUP = 1200  # Patches in a group, at most. Fewer are more alike, but leave less to learn their subspace from.
_FEWEST_GROUPS = 8  # A small picture gets smaller groups, so that its edges and its flat parts are still apart.
_BLOCK = 256  # Patches along each side of the blocks within which groups are formed. It bounds the memory.
_CONTRAST, _COLOUR, _PLACE = 2.0, 3.0, 0.003  # The weights of these beside a patch's shape. The last is for a pixel.
_FLAT = 0.03  # At the standard scale. The shape of a patch with less contrast is mostly noise.
_SAMPLE = 400  # Patches from which the direction of a split is learnt.


def corners(length: int, side: int, stride: int) -> np.ndarray:
    """Where patches start along one axis. The last ends with the picture."""
    return np.unique(np.append(np.arange(0, length - side + 1, stride), length - side))


def similar_groups(guide: np.ndarray, sides: tuple[int, int], stride: int) -> list[np.ndarray]:
    """Each group holds the flat pixel numbers of its patches' top left corners."""
    tops, lefts = (corners(length, side, stride) for length, side in zip(guide.shape, sides, strict=False))
    groups = []
    for rows in np.array_split(tops, -(-len(tops) // _BLOCK)):
        for columns in np.array_split(lefts, -(-len(lefts) // _BLOCK)):
            starts = (rows[:, None] * guide.shape[1] + columns).ravel()
            groups += [starts[members] for members in _split(_features(guide, sides, rows, columns))]
    return groups


def _features(guide: np.ndarray, sides: tuple[int, int], rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Each patch's shape, contrast, colour and place."""
    part = guide[rows[0] : rows[-1] + sides[0], columns[0] : columns[-1] + sides[1]]
    at, count = np.ix_(rows - rows[0], columns - columns[0]), len(rows) * len(columns)
    shapes = sliding_window_view(part.mean(2), sides)[at].reshape(count, -1)
    shapes -= shapes.mean(1, keepdims=True)
    contrast = np.sqrt(np.einsum("ij,ij->i", shapes, shapes)[:, None] + shapes.shape[1] * _FLAT**2)
    colours = part[sides[0] // 2 :, sides[1] // 2 :][at].reshape(count, -1)
    places = np.stack(np.broadcast_arrays(*at), 2).reshape(count, 2)
    return np.hstack(
        [shapes / contrast, _CONTRAST * np.log(contrast), _COLOUR * colours, _PLACE * places], dtype=np.float32
    )


def _split(features: np.ndarray) -> list[np.ndarray]:
    """Halve the patches at the median of their first principal component, again and again."""
    waiting, groups = [np.arange(len(features))], []
    most = np.clip(len(features) // _FEWEST_GROUPS, _SAMPLE, _GROUP)
    while waiting:
        members = waiting.pop()
        if len(members) <= most:
            groups.append(np.sort(members))
            continue
        own = features[members]
        sample = own[:: len(own) // _SAMPLE]
        sample = sample - sample.mean(0)
        direction = np.linalg.eigh(sample.T @ sample).eigenvectors[:, -1]
        waiting += np.array_split(members[np.argpartition(own @ direction, len(own) // 2)], 2)
    return groups
