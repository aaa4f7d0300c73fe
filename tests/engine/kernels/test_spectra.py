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
    free = rng.random((9, bands)) < share
    known = ~free | (rng.random(free.shape) < 0.5)
    given_values = (rng.normal(size=free.shape) * ~free).astype(F)
    x, variances = given_values.copy(), np.zeros(free.shape, F)
    complete_spectra(x, known, free, x @ precision, precision, variances)
    for row, (values, open_, seen) in enumerate(zip(given_values, free, known, strict=True)):
        covariance = np.linalg.inv(precision[np.ix_(open_, open_)].astype(float))
        np.testing.assert_allclose(x[row, open_], -covariance @ (values @ precision)[open_], atol=2e-3)
        np.testing.assert_allclose(variances[row, open_ & seen], np.diag(covariance)[seen[open_]], rtol=2e-3)
        assert (variances[row, open_] <= 1.002 * np.diag(covariance)).all()
    assert np.array_equal(x[~free], given_values[~free])


def tempered(line, known, free, doubt):
    line = line * known
    middle = np.sort(line)[::-1][known.sum() // 2] if known.sum() // 2 < len(line) else 0
    steps = 0.8 * 2 ** (np.arange(256) / 16)  # The kernel bisects down to this grid.
    scores = line / (max(steps[steps < middle], default=0.8) / 0.8)
    for band in np.flatnonzero(scores > doubt):
        others = [other for other in range(max(0, band - 3), min(len(line), band + 4)) if other != band]
        near = np.sort([line[other] for other in others if not free[other]])
        if len(near) and not free[band]:
            scores[band] = scores[band] if line[band] > 0.8 * near[-1] else 0.99 * doubt
        elif len(near) > 1:
            scores[band] = min(scores[band], line[band] / max(0.6 * near[(len(near) - 1) // 2], 1))
    return scores


@given(st.integers(1, 40), st.floats(0.3, 20), st.integers(0, 99))
def test_scores_are_tempered_as_the_twin_does(bands, misfit, seed):
    rng = np.random.default_rng(seed)
    scores = np.abs(misfit * rng.standard_t(1.5, (6, bands))).astype(F)
    known = rng.random(scores.shape) < 0.9
    free = ~known | (rng.random(scores.shape) < 0.2)
    expected = [tempered(*each, 4.0) for each in zip(scores, known, free, strict=True)]
    temper(scores, known, free, 4.0)
    np.testing.assert_allclose(scores, expected, rtol=1e-4)
