"""One Gaussian over space and bands together, for cubes in which a pixel's own bands do not settle its spectrum.

A spectrum is `mean + loadings @ components + noise`, and the components' images follow a `RingPrior`. Each half is easy
to solve alone: the spectra pixel by pixel, and the images frequency by frequency. So the halves take turns, and each
tells the other only what it did not hear from it. That is expectation propagation with one covariance for all pixels.
Every round also takes a step of expectation and maximisation on the loadings, the noise and the prior.
"""

import numpy as np
from numpy.linalg import inv

from rankfill.engine.arrays.statistics import sample_rows
from rankfill.engine.kernels.matrices.least_squares import solve_rows
from rankfill.engine.methods.subspace.bands import F
from rankfill.engine.methods.subspace.gaussian import Gaussian
from rankfill.engine.methods.subspace.neighbours.rings import Belief, PixelEvidence, RingPrior
from rankfill.engine.methods.subspace.spatial import Components
from rankfill.engine.threads import Pool

# With little noise a few values are fitted exactly, and the loadings learn nothing. So the noise is held up at first.
_FIRST_NOISE, _COOLING, _LEAST_NOISE = 0.3, 0.75, 2e-3  # In spreads; for each round; and what float32 can solve.
_FIRST_DOUBT = 0.3  # The share of each component's variance that the start is taken to miss.
_SMOOTH_SHARE = 0.05  # Of the first covariance, which gives the weak components smooth spectra to start from.
_DAMPING = 0.3  # The share of the last round's evidence that is kept.
_TYPICAL_OF = 600  # Pixels whose covariances are averaged.
_LEAST_EVIDENCE = 1e-4  # Keeps a component that no band shows from making the evidence singular.
_SHIFTS = 10_007  # Each round takes its random numbers from another place in one store.
_LEAST_SIGNAL = 0.05  # Of a component that is worth denoising, in the variance of its noise.


class JointFit:
    """Arrays are (pixels, bands), in each band's spread."""

    def __init__(self, y: np.ndarray, start: np.ndarray, sampled: np.ndarray, rank: int, pool: Pool) -> None:
        """`start` is a rough fill. `sampled` is (H, W), and leaves out the gaps, which are no typical pixels."""
        self._y, self._pool, self._rounds, bands = y, pool, 0, y.shape[1]
        self._typical = np.flatnonzero(sampled)[sample_rows(int(np.count_nonzero(sampled)), _TYPICAL_OF)]
        self._y_by_band, self.mean = np.ascontiguousarray(y.T), start.mean(0)
        centred, steps = start - self.mean, np.diff(np.eye(bands), axis=0)
        smooth = inv(steps.T @ steps + 0.01 * np.eye(bands))
        covariance = centred.T @ centred / len(y) + _SMOOTH_SHARE * bands * smooth / np.trace(smooth)
        variances, axes = (each[..., -rank:] for each in np.linalg.eigh(covariance))
        self.loadings, self.noise = (axes * np.sqrt(variances)).astype(F), np.full(bands, _FIRST_NOISE, F)
        self.components = centred @ (axes / np.sqrt(variances)).astype(F)
        self._belief = Belief(self.components, _FIRST_DOUBT * np.eye(rank))
        self._prior = RingPrior(sampled.shape, rank)
        self._evidence: PixelEvidence | None = None
        self._rng = np.random.default_rng(0)
        self._random = self._rng.standard_normal(len(y) * (bands + rank) + _SHIFTS, F)

    def spectra(self) -> np.ndarray:
        return self.components @ self.loadings.T + self.mean

    def at(self, pixels: np.ndarray, bands: np.ndarray) -> np.ndarray:
        return np.einsum("ij,ij->i", self.components[pixels], self.loadings[bands]) + self.mean[bands]

    def surprises(self) -> np.ndarray:
        """How far each value is from what the other pixels predict."""
        return self._y - self.mean - self._belief.means @ self.loadings.T

    def advance(self, surprises: np.ndarray, used: np.ndarray) -> None:
        """One round, on the values that are `used`."""
        rank, root = self.loadings.shape[1], np.linalg.cholesky(self._belief.covariance)
        # In these units both the belief and the noise are white.
        basis = np.ascontiguousarray((self.loadings @ root / self.noise[:, None]).T, F)

        def solve(values: np.ndarray) -> np.ndarray:
            return solve_rows(values, used, basis, np.ones(rank, F), self._pool).T

        moves = solve(surprises / self.noise)
        self.components = self._belief.means + moves @ root.T.astype(F)
        self._weigh_evidence(moves, basis.astype(float), used, inv(root))
        # One draw from each pixel's posterior stands in for its covariance, which would cost `rank` times as much.
        random = self._random[self._rng.integers(_SHIFTS) :]
        prior_draw = random[: moves.size].reshape(moves.shape)
        noise_draw = random[moves.size : moves.size + used.size].reshape(used.shape)
        self._learn_bands((prior_draw + solve(noise_draw - prior_draw @ basis)) @ root.T.astype(F), used)
        assert self._evidence is not None
        self._belief = self._prior.belief(self._evidence, self.loadings.astype(float))
        self._rounds += 1

    def _weigh_evidence(self, moves: np.ndarray, basis: np.ndarray, used: np.ndarray, whiten: np.ndarray) -> None:
        rank, identity = len(basis), np.eye(len(basis))
        grams = used[self._typical] @ (basis.T[:, :, None] * basis.T[:, None]).reshape(-1, rank * rank)
        posterior_precision = inv(inv(grams.reshape(-1, rank, rank) + identity).mean(0))
        precision = whiten.T @ (posterior_precision - (1 - _LEAST_EVIDENCE) * identity) @ whiten
        weighted = self._belief.means @ precision.astype(F) + moves @ (posterior_precision @ whiten).astype(F)
        if (last := self._evidence) is not None:
            weighted += _DAMPING * (last.weighted - weighted)
            precision += _DAMPING * (last.precision - precision)
        self._evidence = PixelEvidence(weighted, (precision + precision.T) / 2)

    def _learn_bands(self, errors: np.ndarray, used: np.ndarray) -> None:
        """Regress each band on the components, whose `errors` are drawn. A ridge holds it to where it was."""
        rank, by_band = errors.shape[1], np.ascontiguousarray(used.T)
        terms = np.c_[self.components, np.ones(len(errors), F)]
        weights = np.c_[self.loadings, self.mean]
        grams, doubts = np.zeros((2, len(weights), rank + 1, rank + 1))
        pulls, squares = np.zeros(weights.shape), np.zeros(len(weights))
        for band, marks in enumerate(by_band):
            pixels = marks.nonzero()[0]
            design, drawn = terms.take(pixels, 0), errors.take(pixels, 0)
            gaps = self._y_by_band[band].take(pixels) - design @ weights[band]
            grams[band], doubts[band, :rank, :rank] = design.T @ design, drawn.T @ drawn
            pulls[band], squares[band] = gaps @ design, gaps @ gaps
        old = weights[..., None]
        steps = np.linalg.solve(grams + doubts + np.eye(rank + 1), pulls[..., None] - doubts @ old)
        new = old + steps
        squares += (steps * (grams @ steps - 2 * pulls[..., None]) + new * (doubts @ new)).sum((1, 2))
        counts, floor = np.count_nonzero(by_band, axis=1), max(_LEAST_NOISE, _FIRST_NOISE * _COOLING**self._rounds)
        self.loadings, self.mean = new[:, :rank, 0].astype(F), new[:, rank, 0].astype(F)
        self.noise = np.sqrt(np.maximum(np.where(counts, squares / np.maximum(counts, 1), 1), floor**2)).astype(F)

    def gaussian(self) -> Gaussian:
        """Over the bands of one pixel."""
        loadings, noise = self.loadings.astype(float), self.noise.astype(float)
        signal = loadings @ np.atleast_2d(np.cov(self.components.T, bias=True)) @ loadings.T
        return Gaussian.of(self.mean, signal + np.diag(noise**2), noise, len(self._y))

    def measured(self, rank: int | None) -> Components:
        """The evidence as images with white noise of deviation 1, which is what a denoiser wants."""
        assert self._evidence is not None
        root = np.linalg.cholesky(self._evidence.precision)
        signal, turn = (each[..., ::-1] for each in np.linalg.eigh(root.T @ self.components.T @ self.components @ root))
        signal = np.maximum(signal / len(self._y), 0)
        rank = rank or max(1, int(np.count_nonzero(signal > _LEAST_SIGNAL)))
        unwhiten = (inv(root).T @ turn)[:, :rank]
        axes = np.ascontiguousarray((self.loadings @ unwhiten / self.noise[:, None]).T, F)
        scores, fitted = (
            self._evidence.weighted @ unwhiten.astype(F),
            self.components @ (root @ turn)[:, :rank].astype(F),
        )
        return Components(scores, fitted, axes, signal[:rank], np.ones(len(self._y), F))
