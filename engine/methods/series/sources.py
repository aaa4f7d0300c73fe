"""All the guesses for the gaps of a partly clear channel, and the signs of how wrong they may be."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from rankfill.engine.methods.progress import Advance
from rankfill.engine.methods.series.blending import Blend
from rankfill.engine.methods.series.in_space import LOOSE, TIGHT, blurred, membrane
from rankfill.engine.methods.series.in_time import TimeModel, date_levels, interpolated
from rankfill.engine.methods.series.observations import F, Observations
from rankfill.engine.methods.series.other_dates import Guides
from rankfill.engine.threads import Pool

_KNOTS = np.array([1.0, 4.0, 16.0, 64.0])  # Pixels from the nearest known one.
_TINY = F(1e-3)  # Of a band's deviation, under a logarithm.
_LOW = F(0.1)  # The same for the height over the lowest value, which errors often follow.
_DOUBT = 2  # Similar pixels with no error, which are added to those that are known.
_TERMS = 11
# Before validation: the regression, with its errors at the gap's edge carried in and fading.
EXPECTED = Blend(_KNOTS, np.outer([1.0, 0.8, 0.5, 0.2], np.eye(_TERMS)[0]))


class Guesses(NamedTuple):
    """For some pixels of one channel."""

    regression: np.ndarray
    terms: np.ndarray  # (terms, pixels): what each other source would add to it.
    distances: np.ndarray
    signs: np.ndarray  # (signs, pixels): logarithms of what the error grows with.

    def blended(self, blend: Blend) -> np.ndarray:
        return self.regression + blend(self.terms, self.distances)


@dataclass(frozen=True, eq=False)
class FillSources:
    series: Observations
    in_time: np.ndarray
    steps: np.ndarray
    jumps: np.ndarray  # From the known date before to the one after.
    line: np.ndarray  # Plain interpolation, which knows nothing of the dates' levels.
    lowest: np.ndarray  # Of each band.
    guides: Guides
    graphs: list[Any]
    restlessness: np.ndarray  # (bands, pixels): how far each pixel departs from its guesses in time.

    @classmethod
    def gather(cls, series: Observations, pool: Pool) -> Generator[Advance, None, "FillSources"]:
        levels = date_levels(series)
        departures = series.values - levels
        in_time, steps, _ = TimeModel.of(series, levels).guess(departures, series.known)
        in_time += levels
        (line, jumps), lowest = interpolated(series), series.by_date(series.values).min((0, 2))
        yield Advance(0.3)
        filled = np.where(series.known, series.values, line)
        first = Guides(series, filled)

        def fill_roughly(channel: int) -> None:
            known, guess = series.known[channel], first.roughly(channel, line[channel], in_time[channel])
            left = series.as_pictures(series.values[channel] - guess)[None]
            carried = series.as_pixels(membrane(left, series.as_pictures(known), TIGHT))[0]
            np.copyto(filled[channel], guess + carried, where=~known)

        for progress in in_batches(fill_roughly, partly_clear(series), pool):
            yield Advance(0.3 + 0.5 * progress)
        guides = Guides(series, filled)
        squares, counts = series.by_date((series.values - in_time) ** 2 * series.known), series.by_date(series.known)
        usual = squares.sum((0, 2)) / np.maximum(counts.sum((0, 2)), 1)
        restlessness = np.sqrt((squares.sum(0) + _DOUBT * usual[:, None]) / (counts.sum(0) + _DOUBT)).astype(F)
        return cls(series, in_time, steps, jumps, line, lowest, guides, guides.similar_pixels(), restlessness)

    def guesses(self, channel: int, pixels: np.ndarray) -> Guesses:
        series, known, in_time = self.series, self.series.known[channel], self.in_time[channel]
        regression, error, novelty = self.guides.correct(channel, self.line[channel], in_time)
        left, where, at = (
            (series.values[channel] - regression) * known,
            series.as_pictures(known),
            series.places[pixels],
        )
        pictures = series.as_pictures(np.stack([left, regression, in_time - regression, np.abs(left)]))
        tight = membrane(pictures[:3], where, TIGHT).reshape(3, -1)[:, at]
        loose = membrane(pictures[[0, 1, 3]], where, LOOSE).reshape(3, -1)[:, at]
        own, other = regression[pixels], (in_time - regression)[pixels]
        sums = blurred(np.stack([pictures[1], series.shown.astype(F)])).reshape(2, -1)[:, at]
        counts = [(graph @ known.astype(F))[pixels] + _DOUBT for graph in self.graphs]
        similar = [(graph @ left)[pixels] / count for graph, count in zip(self.graphs, counts, strict=True)]
        plain, unlike = self.line[channel, pixels] - own, 1 - 1 / np.sqrt(novelty[pixels] + 1)
        terms = np.stack(
            [
                tight[0],  # The regression's errors around the gap,
                loose[0],
                tight[1] - own,  # the surroundings alone, in place of the other dates' detail,
                loose[1] - own,
                sums[0] / sums[1] - own,  # less of their noise,
                other,  # the pixel's own history,
                other - tight[2],
                plain,
                plain * unlike,  # more so where the clear part has nothing like this pixel,
                *similar,  # and the errors of similar pixels.
            ]
        )
        distances = ndimage.distance_transform_cdt(~where).ravel()[at].astype(F)
        sizes = (
            distances,
            np.full(len(pixels), error, F),
            np.full(len(pixels), known.mean(), F),
            loose[2],
            self.restlessness[channel % series.bands, pixels],
            self.steps[channel, pixels] + 1,
            self.jumps[channel, pixels] + _LOW,
            counts[0],
            novelty[pixels] + _LOW,
            np.abs(plain) + _LOW,
            np.maximum(own - self.lowest[channel % series.bands], 0) + _LOW,
            np.sqrt(np.mean(terms**2, 0)),
        )
        signs = np.log(np.abs(np.stack(sizes)) + _TINY)
        # A pixel that is unlike the clear part follows other signs than one that is like it.
        return Guesses(own, terms, distances, np.vstack([signs, signs * (2 * unlike - 1)]))


def partly_clear(series: Observations) -> np.ndarray:
    return np.flatnonzero(series.known.any(1) & ~series.known.all(1))


def in_batches(task: Callable[[int], None], channels: np.ndarray, pool: Pool) -> Generator[float, None, None]:
    """Call `task` on each channel, and yield the progress now and then."""
    size = max(pool.threads, len(channels) // 4 + 1)
    for start in range(0, len(channels), size):
        pool.map(task, channels[start : start + size].tolist())
        yield min((start + size) / len(channels), 1.0)
