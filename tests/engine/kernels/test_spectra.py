import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rankfill.engine.kernels.spectra import complete_spectra, temper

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
    complete_spectra(x, known, unobserved, x @ precision, precision, variances)
    for row, (values, open_, seen) in enumerate(zip(given_values, unobserved, known, strict=True)):
        covariance = np.linalg.inv(precision[np.ix_(open_, open_)].astype(float))
        np.testing.assert_allclose(x[row, open_], -covariance @ (values @ precision)[open_], atol=2e-3)
        np.testing.assert_allclose(variances[row, open_ & seen], np.diag(covariance)[seen[open_]], rtol=2e-3)
        assert (variances[row, open_] <= 1.002 * np.diag(covariance)).all()
    assert np.array_equal(x[~unobserved], given_values[~unobserved])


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
