"""Correct a channel's guess in time by a regression on the other dates, learnt where the channel is clear."""

from typing import NamedTuple

import numpy as np
import scipy

from rankfill.engine.methods.series.observations import F, Observations

_GUIDES, _COMPONENTS = 32, 10  # The channels that a regression sees, and the whole series' leading components.
_SHARP_GUIDES = 2  # The best ones, whose neighbouring pixels are terms too.
_ALIKE = 0.02  # A variance of the terms, within which two pixels count as alike.
_BLOCK = 144  # Pixels that count as one observation, since neighbours err together.
_STRENGTHS = _BLOCK * np.logspace(-5, 3, 12)
_ROUGH_STRENGTH = 0.1 * _BLOCK
_LEARNT_FROM = 12_000  # Pixels.
_NEAR = 3.0  # Usual steps, over which a guide's weight falls by e.
_OTHER_BAND = 0.3  # A guide's weight, beside that of the same band.
_SIMILAR, _LIKENESS_AXES = 24, 8
_BESIDE = 6.0  # Pixels apart that count as much as a usual difference between two pixels' histories.


class RegressionGuess(NamedTuple):
    values: np.ndarray
    error: float  # The root mean square, on parts of the channel that were left out.
    novelty: np.ndarray  # How far each pixel's terms lie from those of the clear pixels, which is about 1 for those.


class Guides:
    """What the regressions of one round share. `filled` is the series with its gaps as they are filled so far."""

    def __init__(self, series: Observations, filled: np.ndarray) -> None:
        self._series, self._centred = series, filled - filled.mean(1, keepdims=True)
        known = series.known[:, series.sample].astype(F)
        self._clear, self._both_clear = known.mean(1), known @ known.T / known.shape[1]
        weighted = self._centred[:, series.sample] * self._clear[:, None]
        self._axes = np.linalg.eigh(weighted @ weighted.T).eigenvectors[:, : -_COMPONENTS - 1 : -1].T * self._clear
        self.components = self._axes @ self._centred
        self._rows, self._columns = np.divmod(series.places, series.shown.shape[1])

    def roughly(self, channel: int, guess: np.ndarray, other: np.ndarray) -> np.ndarray:
        """As `correct`, with a ridge that is not validated. It is for the fills that serve as guides."""
        terms, rows, _ = self._design(channel, guess, other)
        products, strength = (rows @ rows.T).astype(float), max(_ROUGH_STRENGTH, self._least_strength(channel))
        slopes = np.linalg.solve(products[:-1, :-1] + strength * np.eye(len(terms)), products[-1, :-1])
        return guess + slopes.astype(F) @ terms

    def correct(self, channel: int, guess: np.ndarray, other: np.ndarray) -> RegressionGuess:
        """`other` is a second guess, which the regression may move towards."""
        terms, rows, seen = self._design(channel, guess, other)
        whole = (rows @ rows.T).astype(float)
        # The ridge is settled on the parts that lie furthest from the rest, as a gap does.
        losses, tested = np.zeros(len(_STRENGTHS)), 0
        for along in (self._rows[seen], self._columns[seen]):
            order, count = np.argsort(along, kind="stable"), max(len(seen) * 3 // 10, 1)
            for part in (rows.take(order[:count], 1), rows.take(order[-count:], 1)):
                held = (part @ part.T).astype(float)
                slopes = np.vstack([_ridge(whole - held, _STRENGTHS), -np.ones(len(_STRENGTHS))])
                losses, tested = losses + np.sum(slopes * (held @ slopes), 0), tested + count
        strength = max(_STRENGTHS[np.argmin(losses)], self._least_strength(channel))
        slopes = _ridge(whole, np.array([strength]))[:, 0].astype(F)
        variances, axes = np.linalg.eigh(whole[:-1, :-1] / len(seen))
        whitened = (axes / np.sqrt(np.maximum(variances, 0) + _ALIKE)).T.astype(F) @ terms
        novelty = np.einsum("ij,ij->j", whitened, whitened)
        return RegressionGuess(
            guess + slopes @ terms,
            float(np.sqrt(max(losses.min(), 0) / tested)),
            novelty / (novelty[seen].mean() + F(1e-9)),
        )

    def _least_strength(self, channel: int) -> float:
        """The less of a channel is clear, the further its regression has to reach."""
        known = self._series.known[channel]
        return float(0.05 * _BLOCK**2 * (1 - known.mean()) ** 2 / np.count_nonzero(known))

    def _design(self, channel: int, guess: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The terms at every pixel; those and the target at the pixels to learn from; and those pixels."""
        seen = np.flatnonzero(self._series.known[channel])
        seen = seen[:: len(seen) // _LEARNT_FROM + 1]
        terms = self._terms(channel, guess, other)
        return terms, np.vstack([terms.take(seen, 1), (self._series.values[channel] - guess)[seen]]), seen

    def _terms(self, channel: int, guess: np.ndarray, other: np.ndarray) -> np.ndarray:
        series, weights = self._series, self._weights(channel)
        chosen = np.argsort(-weights, kind="stable")[: min(_GUIDES, np.count_nonzero(weights))]
        guides = self._centred[chosen] * weights[chosen, None]
        guides /= np.sqrt(np.sum(guides[:, series.sample].var(1))) + F(1e-9)
        own = slice(first := channel - channel % series.bands, first + series.bands)
        components = self.components - self._axes[:, own] @ self._centred[own]
        components /= self.components[0, series.sample].std() + F(1e-9)
        level = (guess - guess.mean()) / (guess.std() + F(1e-9))
        # Two dates are never registered or blurred quite alike, which differences to the neighbours make up for.
        sharp = np.vstack([other, self._centred[chosen[:_SHARP_GUIDES]]])
        sharp = sharp / (sharp.std(1, keepdims=True) + F(1e-9))
        pictures, shown = np.pad(series.as_pictures(sharp), ((0, 0), (1, 1), (1, 1))), np.pad(series.shown, 1)
        sides = np.s_[..., :-2, 1:-1], np.s_[..., 2:, 1:-1], np.s_[..., 1:-1, :-2], np.s_[..., 1:-1, 2:]
        steps = [series.as_pixels((pictures[side] - pictures[:, 1:-1, 1:-1]) * shown[side]) for side in sides]
        return np.vstack([guides, components, *steps, level, other - guess, np.ones(len(guess), F)])

    def _weights(self, channel: int) -> np.ndarray:
        """A guide counts as far as it is near in time, and was measured both in the gap and outside it."""
        series, clear, both = self._series, self._clear, self._both_clear[channel]
        dates, bands = np.divmod(np.arange(len(clear)), series.bands)
        outside = both / max(clear[channel], 1e-9)
        inside = (clear - both) / (1 - clear[channel]) if clear[channel] < 1 else clear * (dates != dates[channel])
        nearness = 0.1 + np.exp(-np.abs(series.days[dates] - series.days[dates[channel]]) / (_NEAR * series.step))
        weights = np.sqrt(
            np.maximum(outside * inside, 0) * nearness * np.where(bands == bands[channel], 1, _OTHER_BAND)
        )
        weights[channel] = 0
        return weights.astype(F)

    def similar_pixels(self) -> list[scipy.sparse.csr_array]:
        """Two graphs that join each pixel to those with a like history: anywhere, and close by."""
        histories = self.components[:_LIKENESS_AXES].T
        histories = histories / (np.sqrt(histories.var(0).sum()) + 1e-9)
        places = np.column_stack([self._rows, self._columns]) / (4 * _BESIDE)
        count, graphs = min(_SIMILAR, len(histories)), []
        for points in (histories, np.hstack([histories[:, :-2], places])):
            similar = scipy.spatial.KDTree(points).query(points, [*range(1, count + 1)], eps=2)[1]
            rows = np.arange(0, similar.size + 1, count)
            graphs.append(scipy.sparse.csr_array((np.ones(similar.size, F), similar.ravel(), rows), (len(points),) * 2))
        return graphs


def _ridge(products: np.ndarray, strengths: np.ndarray) -> np.ndarray:
    """(terms, strengths) of slopes, from the products of the terms and, last, the target."""
    variances, axes = np.linalg.eigh(products[:-1, :-1])
    return axes @ ((products[-1, :-1] @ axes)[:, None] / (np.maximum(variances, 0)[:, None] + strengths))
