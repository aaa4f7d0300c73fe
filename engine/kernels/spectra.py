"""One spectrum at a time under a Gaussian over the bands. Arrays are (pixels, bands) and float32."""

import numpy as np

from rankfill.engine.kernels.cholesky import factor, invert, scratch, whiten
from rankfill.engine.kernels.compiler import kernel
from rankfill.engine.kernels.simd import fill, fma, lanes, load, store
from rankfill.engine.kernels.sums import dot

_NEAR = 3  # Bands on each side that count as a band's neighbours.


@kernel
def complete_spectra(
    x: np.ndarray,
    known: np.ndarray,
    unobserved: np.ndarray,
    gradients: np.ndarray,
    precision: np.ndarray,
    variances: np.ndarray,
) -> None:
    """Set the unobserved values of `x` to their conditional means, and `variances` there to their variances.

    `x` comes with the mean taken off and zeros where unobserved, and `gradients` is x @ precision, and is kept so.
    The variances are exact for known values that are set aside. For missing ones they are a lower bound, which is half
    the work.
    """
    bands, step = x.shape[1], lanes(x)
    most = 0
    for pixel in range(len(x)):
        count = 0
        for band in range(bands):
            count += unobserved[pixel, band]
        most = max(most, count)
    n = (most // step + 1) * step
    u, inverse, vectors = scratch(n, n), scratch(n, n), scratch(np.intp(5), n)
    pull, white, inverse_pivots, means, squares = vectors[0], vectors[1], vectors[2], vectors[3], vectors[4]
    which = np.empty(bands + 1, np.uint32)
    for pixel in range(len(x)):
        size = 0
        for band in range(bands):
            which[size] = band
            size += unobserved[pixel, band] & ~known[pixel, band]
        missing = size
        for band in range(bands):
            which[size] = band
            size += unobserved[pixel, band] & known[pixel, band]
        if not size:
            continue
        for i in range(size):
            source, line = precision[which[i]], u[i]
            for column in range(np.uintp(i), np.uintp(size)):
                line[column] = source[which[column]]
            line[i] *= np.float32(1.000004)  # Or rounding could leave it indefinite where few bands are known.
            pull[i] = -gradients[pixel, which[i]]
        u[size : (size + 3) // 4 * 4] = 0
        factor(u, size, inverse_pivots)
        whiten(u, size, inverse_pivots, pull, white)
        for i in range(size - 1, -1, -1):
            means[i] = (white[i] - dot(u[i, i + 1 :], means[i + 1 :], size - i - 1)) * inverse_pivots[i]
        invert(u, missing, size, inverse_pivots, inverse)
        for j in range(missing // step * step, size, step):
            energy = fill(u, 0)
            for i in range(max(j, missing), size):
                energy = fma(load(inverse, i * n + j), load(inverse, i * n + j), energy)
            store(squares, j, energy)
        for i in range(size):
            x[pixel, which[i]] = means[i]
            variances[pixel, which[i]] = inverse_pivots[i] ** 2 if i < missing else squares[i]
            source, line, mean = precision[which[i]], gradients[pixel], means[i]
            for band in range(bands):
                line[band] += mean * source[band]


@kernel
def score_spectra(
    y: np.ndarray,
    known: np.ndarray,
    unobserved: np.ndarray,
    mean: np.ndarray,
    inverse_diagonal: np.ndarray,
    x: np.ndarray,
    residuals: np.ndarray,
    scores: np.ndarray,
    fill_variance: np.ndarray,
) -> None:
    """After `complete_spectra`, whose gradients become the `residuals` and whose variances the `scores`, in place.

    `x` gets its mean back, and `fill_variance` gains the variances of the unobserved values.
    """
    for pixel in range(len(y)):
        for band in range(y.shape[1]):
            is_open, variance = unobserved[pixel, band], scores[pixel, band]
            value = x[pixel, band] + mean[band]
            left_out, predicted = y[pixel, band] - value, residuals[pixel, band] * inverse_diagonal[band]
            residual = (left_out if is_open else predicted) * np.float32(known[pixel, band])
            fill_variance[band] += variance if is_open else np.float32(0)
            scores[pixel, band] = abs(residual) / np.sqrt(variance if is_open and variance else inverse_diagonal[band])
            residuals[pixel, band], x[pixel, band] = residual, value


@kernel
def set_aside(
    y: np.ndarray,
    known: np.ndarray,
    stuck: np.ndarray,
    residuals: np.ndarray,
    scores: np.ndarray,
    outlier_sigma: float,
    x: np.ndarray,
    unobserved: np.ndarray,
) -> None:
    """Doubtful values become unobserved, with their predictions in `x`. Other known values are observed again."""
    limit = np.float32(outlier_sigma)
    for pixel in range(len(y)):
        for band in range(y.shape[1]):
            doubtful, is_known = (scores[pixel, band] > limit) | stuck[pixel, band], known[pixel, band]
            value = y[pixel, band] - residuals[pixel, band] * np.float32(doubtful)
            x[pixel, band] = value if doubtful | is_known else x[pixel, band]
            unobserved[pixel, band] = doubtful | (not is_known)


@kernel
def temper(scores: np.ndarray, known: np.ndarray, unobserved: np.ndarray, outlier_sigma: float) -> None:
    """Divide each pixel's absolute standard scores by how badly the model fits it, where that passes 1.

    The misfit is the larger of the whole spectrum's, from its median score, and that of the fixed bands nearby, from
    their median. A spike also upsets the predictions of its neighbours, so a fixed value that is not nearly the worst
    among them is held just under `outlier_sigma`.
    """
    bands = scores.shape[1]
    line, near = np.empty(bands, np.float32), np.empty(2 * _NEAR, np.float32)
    for pixel in range(len(scores)):
        total = 0
        for band in range(bands):
            line[band] = scores[pixel, band] * known[pixel, band]
            total += known[pixel, band]
        low, high = np.float32(0.8), np.float32(0.8 * 2**16)  # A Gaussian's median score is 0.67.
        for turn in range(9):
            middle, above = np.sqrt(low * high) if turn else low, 0
            for band in range(bands):
                above += line[band] > middle
            if 2 * above > total:
                low = middle
            elif turn:
                high = middle
            else:
                break
        whole = low / np.float32(0.8)
        for band in range(bands):
            score = line[band] / whole
            if score > outlier_sigma:
                count = 0
                for other in range(max(0, band - _NEAR), min(bands, band + _NEAR + 1)):
                    if other != band and not unobserved[pixel, other]:
                        value = line[other]
                        for k in range(count):
                            near[k], value = min(near[k], value), max(near[k], value)
                        near[count] = value
                        count += 1
                if count and not unobserved[pixel, band]:
                    score = score if line[band] > 0.8 * near[count - 1] else np.float32(0.99 * outlier_sigma)
                elif count > 1:
                    score = min(score, line[band] / max(np.float32(0.6) * near[(count - 1) // 2], np.float32(1)))
            scores[pixel, band] = score
