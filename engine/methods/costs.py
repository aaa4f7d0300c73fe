"""Rough seconds and bytes for one m x n matrix at a rank, on two cores. They only decide whether to warn or refuse."""

Cost = tuple[float, float]


def alternating(rows: int, columns: int, rank: int) -> Cost:
    return 40 * rows * columns * (3e-9 + 1.6e-11 * rank**2), 40 * rows * columns


def singular(rows: int, columns: int, rank: int) -> Cost:
    short = min(rows, columns)
    return 100 * (rows * columns * (2e-8 + 5e-11 * short) + 2e-10 * short**3), 110 * rows * columns + 30 * short**2


def gauss_newton(rows: int, columns: int, rank: int) -> Cost:
    blocks = (rows + columns) * rank**2
    seconds = singular(rows, columns, rank)[0] / 4 + 40 * (
        rows * columns * (8e-8 + 3e-9 * rank + 5e-11 * rank**2) + 3e-8 * blocks
    )
    return seconds, 130 * rows * columns + 40 * blocks


def tensor_nuclear(rows: int, columns: int, rank: int) -> Cost:
    """For each channel, which has half a complex Fourier slice."""
    short = min(rows, columns)
    return 50 * (rows * columns * (2e-8 + 1e-10 * short) + 3e-10 * short**3), 90 * rows * columns


def tensor_gradients(rows: int, columns: int, rank: int) -> Cost:
    """The same for each of two or three gradients."""
    return 2.5 * tensor_nuclear(rows, columns, rank)[0], 125 * rows * columns


def tile_by_tile(rows: int, columns: int, rank: int) -> Cost:
    """Nothing to warn of: its memory is bounded, and it shows the time left."""
    return 0, 0


def sparse_solve(rows: int, columns: int, rank: int) -> Cost:
    """For a tenth of the values missing."""
    return 1e-6 * rows * columns, 100 * rows * columns


def unknown(rows: int, columns: int, rank: int) -> Cost:
    """A plug-in's time cannot be known. The bytes are for the copies in float64 that it gets and gives."""
    return 0, 40 * rows * columns
