import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rankfill.engine.kernels.spectra import complete_spectra, score_spectra, set_aside, temper

F = np.float32


@given(st.integers(2, 70), st.floats(0, 0.9), st.integers(0, 99))
def test_free_values_get_their_conditional_means_and_variances(bands, share, seed):
    rng = np.random.default_rng(seed)
    factors = rng.normal(size=(bands, 3))
    precision = np.linalg.inv(factors @ factors.T + np.eye(bands)).astype(F)
    unobserved = rng.random((9, bands)) < share
    known = ~unobserved | (rng.random(unobserved.shape) < 0.5)
    given_values = (rng.normal(size=unobserved.shape) * ~unobserved).astype(F)
    x, variances = given_values.copy(), np.zeros(unobserved.shape, F)
    complete_spectra(x, known, unobserved, gradients := x @ precision, precision, variances)
    np.testing.assert_allclose(gradients, x @ precision, atol=2e-3)
    for row, (values, open_, seen) in enumerate(zip(given_values, unobserved, known, strict=True)):
        covariance = np.linalg.inv(precision[np.ix_(open_, open_)].astype(float))
        np.testing.assert_allclose(x[row, open_], -covariance @ (values @ precision)[open_], atol=2e-3)
        np.testing.assert_allclose(variances[row, open_ & seen], np.diag(covariance)[seen[open_]], rtol=2e-3)
        assert (variances[row, open_] <= 1.002 * np.diag(covariance)).all()
    assert np.array_equal(x[~unobserved], given_values[~unobserved])


def test_spectra_are_scored_and_set_aside_as_numpy_would():
    rng = np.random.default_rng(0)
    y, x, gradients, variances = rng.random((4, 9, 21), F)
    mean, inverse = rng.random((2, 21), F) + F(0.1)
    known, unobserved, stuck = rng.random((3, 9, 21)) < np.reshape([0.8, 0.3, 0.1], (3, 1, 1))
    filled, residuals, scores, total = x.copy(), gradients.copy(), variances.copy(), np.zeros(21, F)
    score_spectra(y, known, unobserved, mean, inverse, filled, residuals, scores, total)
    expected = np.where(unobserved, y - x - mean, gradients * inverse) * known
    sizes = np.abs(expected) / np.sqrt(np.where(unobserved, variances, inverse))
    for ours, theirs in (
        (filled, x + mean),
        (residuals, expected),
        (scores, sizes),
        (total, (variances * unobserved).sum(0)),
    ):
        np.testing.assert_allclose(ours, theirs, atol=1e-5)
    set_aside(y, known, stuck, residuals, scores, 1.0, filled, unobserved)
    doubtful = (scores > 1) | stuck
    np.testing.assert_allclose(filled, np.where(doubtful, y - residuals, np.where(known, y, x + mean)), atol=1e-5)
    assert np.array_equal(unobserved, doubtful | ~known)


def tempered(line, known, unobserved, outlier_sigma):
    line = line * known
    middle = np.sort(line)[::-1][known.sum() // 2] if known.sum() // 2 < len(line) else 0
    steps = 0.8 * 2 ** (np.arange(256) / 16)  # The kernel bisects down to this grid.
    scores = line / (max(steps[steps < middle], default=0.8) / 0.8)
    for band in np.flatnonzero(scores > outlier_sigma):
        others = [other for other in range(max(0, band - 3), min(len(line), band + 4)) if other != band]
        near = np.sort([line[other] for other in others if not unobserved[other]])
        if len(near) and not unobserved[band]:
            scores[band] = scores[band] if line[band] > 0.8 * near[-1] else 0.99 * outlier_sigma
        elif len(near) > 1:
            scores[band] = min(scores[band], line[band] / max(0.6 * near[(len(near) - 1) // 2], 1))
    return scores


@given(st.integers(1, 40), st.floats(0.3, 20), st.integers(0, 99))
def test_scores_are_tempered_as_the_twin_does(bands, misfit, seed):
    rng = np.random.default_rng(seed)
    scores = np.abs(misfit * rng.standard_t(1.5, (6, bands))).astype(F)
    known = rng.random(scores.shape) < 0.9
    unobserved = ~known | (rng.random(scores.shape) < 0.2)
    expected = [tempered(*each, 4.0) for each in zip(scores, known, unobserved, strict=True)]
    temper(scores, known, unobserved, 4.0)
    np.testing.assert_allclose(scores, expected, rtol=1e-4)
