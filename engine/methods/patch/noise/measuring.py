"""Measure how strong a photo's noise is, from what the meter says of squares all over it. Values are in spans."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import ndimage, special

from rankfill.engine.arrays.masks import in_all_channels
from rankfill.engine.arrays.statistics import count_along
from rankfill.engine.methods.patch.noise.inference import LEVELS, SQUARE, read_squares
from rankfill.engine.threads import Pool

F = np.float32
_MOST_SQUARES = 49  # As many as a large picture's mosaic has.
_WHITE_STEPS, _DIMMEST = 255, 4  # White is at least so many steps above black, but at most this far above the picture.
_DEEPEST_BLACK = 4.0  # Spans below the picture. A zero that is further off is an offset, and not the absence of light.
_SCATTER = 1.5  # Steps of LEVELS: how far the noise differs between equally bright parts of one picture.
_STRAY = 1e-3  # The chance that a square tells nothing of the others, as a caption or a clipped highlight does.
_WITNESSES = 3.0  # The squares of one picture err alike, so all together count as this many independent ones.
_ALIKE = 0.07  # Squares whose tones differ by this much have about the same noise.
_UNLIKE = 0.15  # The weight of all the squares, beside that of the ones that are alike.
_CURVE_POINTS = 12
_DARK = 0.03  # The tone under which read noise rules.
_WHITE_ODDS = -2.0  # The log odds of white noise among the simulated shots. Above them, the picture speaks for it.
_SUREST = 1 / 3  # Of the squares.
_PRESENT = -0.4, 0.8  # Their mean log odds of noise from which some is removed, and from which all is.
_LITTLE_TO_LOSE, _CAUTION = 0.012, 1.0  # Above this level, the odds that are needed grow by this power of the level.
_FAINT = 0.35, 0.7  # The same for its deviation, in the data's steps. Rounding alone gives 0.29.
_PLAIN_TO_SEE = 0.02  # Of white. If what was left for texture is weaker than this, it is not worth a warning.


@dataclass(frozen=True)
class Exposure:
    """The values that the networks take for black and for white."""

    black: float
    white: float

    @classmethod
    def of(cls, zero: float, step: float) -> "Exposure":
        """`zero` is the data's own, and `step` the distance between its nearest two values."""
        black = float(np.clip(zero, -_DEEPEST_BLACK, 0))
        return cls(black, black + float(np.clip(_WHITE_STEPS * step, 1 - black, _DIMMEST * (1 - black))))

    @property
    def span(self) -> float:
        return self.white - self.black

    def show(self, x: np.ndarray) -> np.ndarray:
        return (x - F(self.black)) / F(self.span)


@dataclass(frozen=True, eq=False)
class NoiseReading:
    """What holds for the whole picture, so that its tiles agree."""

    level: float  # The deviation of a value. 0 is no noise.
    is_white: bool
    exposure: Exposure
    share: float = 1.0  # How much of the noise to remove: less, the less sure it is that there is any.
    is_doubtful: bool = False  # Whether something strong was left, because it may be texture.
    tones: np.ndarray | None = None  # Rising square roots of brightness. None if the level is the same everywhere.
    curve: np.ndarray | None = None  # For each of those: the deviation in brightness and in colour.
    coarseness: tuple[float, float] = (0.0, 0.0)  # In those two, as the meter gives it.
    linearity: float = 0.0  # How the level rises with brightness: 0 as behind a gamma curve, 1 as in linear data.

    def levels(self, x: np.ndarray) -> np.ndarray:
        """(H, W, 2): those two deviations over a part of the picture."""
        assert self.tones is not None and self.curve is not None
        brightness = np.einsum("hwc->hw", x[::2, ::2]) / x.shape[2]  # Several times quicker than a mean.
        # Smoothed, but not so that a highlight lends its noise to the shadow beside it.
        tones = _tones(self.exposure.show(np.minimum(brightness, ndimage.uniform_filter(brightness, 3))))
        levels = np.dstack([np.interp(tones, self.tones, each).astype(F) for each in self.curve.T])
        return levels.repeat(2, 0).repeat(2, 1)[: len(x), : x.shape[1]]


def read_noise(x: np.ndarray, sound: np.ndarray, exposure: Exposure, step: float, pool: Pool) -> NoiseReading:
    """Of a grey or colour picture, whose holes and impulses are filled, and marked as not `sound`."""
    corners = list(product(*(_corners(side) for side in x.shape[:2])))
    corners = [corners[index] for index in np.random.default_rng(0).permutation(len(corners))[:_MOST_SQUARES]]
    squares, sounds = exposure.show(_squares(x, corners)), _squares(sound, corners)
    # A fill has less noise than its surroundings, and what is blank or clipped has none.
    shares, is_blank = count_along(sounds.reshape(len(sounds), -1)), _is_blank(squares)
    chosen = (shares >= 0.75 * shares.max()) & ~is_blank
    squares = _with_rough_fills(squares[chosen], sounds[chosen])
    if not len(squares):
        return NoiseReading(0.0, True, exposure)
    beliefs, white_odds, guesses, doubts = read_squares(squares, pool)
    tones = _tones(squares.mean((1, 2, 3)))
    levels = _pooled_levels(beliefs, tones)
    brightness, colour = np.sqrt(np.mean(levels**2, axis=0))
    level = float(np.sqrt((brightness**2 + 2 * colour**2) / 3))
    # The squares that are surest of noise decide, since the others may be too full of detail to show it.
    surest = np.sort(special.logit(beliefs[:, 0, 0].clip(0.01, 0.99)))[: math.ceil(_SUREST * len(beliefs))]
    odds = -float(surest.mean())
    at_stake = _CAUTION * np.log(max(1, level / _LITTLE_TO_LOSE))
    share = float(
        np.interp(odds - at_stake, _PRESENT, (0, 1)) * np.interp(level * exposure.span / step, _FAINT, (0, 1))
    )
    is_doubtful = odds > _PRESENT[0] and share < 0.5 and level > _PLAIN_TO_SEE
    is_white = bool(white_odds.mean() > _WHITE_ODDS)
    places, curve, linearity = _curve(tones, exposure.span * levels)
    in_brightness, in_colour = np.average(guesses, 0, doubts**-2.0).tolist()
    coarseness = in_brightness, in_colour if colour > LEVELS[1] else 0.0
    return NoiseReading(
        share * level * exposure.span, is_white, exposure, share, is_doubtful, places, curve, coarseness, linearity
    )


def _is_blank(squares: np.ndarray) -> np.ndarray:
    """Whether nine pixels in ten are just like the one above."""
    is_same = (squares[:, 1:] == squares[:, :-1]).reshape(len(squares), -1, squares.shape[3])
    return in_all_channels(is_same).mean(1) > 0.9


def _with_rough_fills(squares: np.ndarray, sounds: np.ndarray) -> np.ndarray:
    """One smooth fill would prove to the meter that its square has no noise. So fills borrow fine detail from afar."""
    filled = ndimage.minimum_filter(~sounds, (1, 3, 3, 1)) if not sounds.all() else ~sounds
    if not filled.any():  # The meter has learnt to overlook scattered ones.
        return squares
    detail = squares - ndimage.uniform_filter(squares, (1, 7, 7, 1))
    return squares + ndimage.maximum_filter(filled, (1, 3, 3, 1)) * np.roll(detail, (23, 29), (1, 2))


def _tones(brightness: np.ndarray) -> np.ndarray:
    """Shot noise grows with this, so shadows are told apart more finely than highlights."""
    return np.sqrt(brightness.clip(0, 1))


def _curve(tones: np.ndarray, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """Some tones, the levels there, and the power of the tone by which they rise.

    A shadow is darker than any whole square, so a falling curve is carried on.
    """
    places = np.linspace(tones.min(), tones.max(), _CURVE_POINTS)
    curve = np.exp(_likeness(places, tones, 0) @ np.log(levels))
    rise = np.log(curve[-1] / curve[0]) / (np.log((places[-1] + _DARK) / (places[0] + _DARK)) + 0.1)
    at_black = curve[0] * (_DARK / (places[0] + _DARK)) ** rise.clip(0, 1)  # Shot noise has a power of 1.
    return np.r_[0, places], np.vstack([at_black, curve]), float(rise[0].clip(0, 1))


def _likeness(tones: np.ndarray, others: np.ndarray, least: float) -> np.ndarray:
    """For each tone, weights on the others that add up to 1."""
    weights = special.softmax(-(((tones[:, None] - others) / _ALIKE) ** 2) / 2, axis=1)
    return (1 - least) * weights + least / len(others)


def _pooled_levels(beliefs: np.ndarray, tones: np.ndarray) -> np.ndarray:
    """Each square's two levels, by Bayes' rule from its own belief and the evidence of those about as bright."""
    own = _if_noisy(beliefs)
    evidence = np.log(ndimage.gaussian_filter1d(own, _SCATTER) + _STRAY)
    prior = _WITNESSES * np.tensordot(_likeness(tones, tones, _UNLIKE), evidence, 1)
    return np.exp(special.softmax(prior + np.log(own + _STRAY), axis=2) @ np.log(LEVELS))


def _if_noisy(beliefs: np.ndarray) -> np.ndarray:
    """Given that there is noise in brightness. There may still be none in colour, as in a grey picture."""
    beliefs = beliefs.astype(float)
    beliefs[:, 0, 0] = 0
    return beliefs / (beliefs.sum(2, keepdims=True) + 1e-30)


def _corners(side: int) -> np.ndarray:
    """Of squares that cover a side. In a large picture's mosaic, they are the squares that it was made of."""
    return np.linspace(0, max(0, side - SQUARE), -(-side // SQUARE)).round().astype(int)


def _squares(x: np.ndarray, corners: list[tuple[int, ...]]) -> np.ndarray:
    squares = np.stack([x[top : top + SQUARE, left : left + SQUARE] for top, left in corners])
    return np.pad(squares, [(0, 0), *((0, SQUARE - side) for side in squares.shape[1:3]), (0, 0)], "symmetric")
