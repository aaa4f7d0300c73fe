"""Seeded test damage. Some kinds make holes, which the mask marks; the others corrupt values without saying where."""

import math
import warnings
from dataclasses import dataclass
from typing import Any
from zlib import crc32

import numpy as np

from rankfill.engine.arrays import units
from rankfill.engine.arrays.raster import MOST_COLOUR_CHANNELS, Raster, as_cube, as_raster
from rankfill.engine.damage import sensors, shapes, stains
from rankfill.engine.errors import RankfillError, UnusedArgumentWarning
from rankfill.engine.options import build, option, whole_number

_MIXTURE_SHARE, _MIXTURE_WIDTH = 0.1, 10
_PAPER = 0.95  # Of white: what shows through a crack.
_PLAIN = 0.05  # Of the range: the change from which a crack or a speck counts as a corruption.
_LINE_SHAPES = ("line_period", "line_blur", "line_drift", "line_angle")
_NO_DAMAGE = ("seed", "outlier_size", *_LINE_SHAPES)  # They only shape other kinds.
_OUTLIER_SIZE = 0.25  # Of the range, when none is given: as for stripes.
_MOST_VALUES = 500_000_000


@dataclass(frozen=True)
class Damage:
    salt_pepper: float = option(0.0, "Salt and pepper", "The share of values set to black or white.", 0, 1)
    impulses: float = option(0.0, "Random impulses", "The share of values replaced by a random one.", 0, 1)
    gaussian: float = option(0.0, "Gaussian noise", "Its standard deviation, as a share of the data range.", 0, 1)
    mixture: float | None = option(
        None,
        "Mixture (dB)",
        "The signal-to-noise ratio of Gaussian noise that is ten times wider in one value of ten.",
        -20,
        100,
        blank="off",
    )
    missing: float = option(
        0.0, "Missing at random", "The share of pixels that are missing; in a cube, of values.", 0, 1
    )
    text: int = option(0, "Lines of text", "Lines of text written over the picture, as holes.", 0, 100)
    blocks: int = option(0, "Blocks", "Square holes.", 0, 1000)
    scratches: int = option(0, "Scratches", "Thin curved holes.", 0, 1000)
    dead_columns: int = option(0, "Dead columns", "Columns that are missing in every band.", 0, 10_000)
    dead_bands: int = option(0, "Dead bands", "Bands that are missing in every pixel.", 0, 10_000)
    stripes: float = option(
        0.0, "Stripes", "In a third of the bands, the share of columns offset by up to a quarter of the range.", 0, 1
    )
    cracks: int = option(
        0, "Cracks", "Bright, ragged cracks, as on an old print. The mask does not mark them.", 0, 1000
    )
    dust: int = option(0, "Dust", "Dark specks and hairs, as on a slide. The mask does not mark them.", 0, 100_000)
    camera_noise: float = option(
        0.0,
        "Camera noise",
        "Blotchy, coloured noise that follows brightness: its deviation, as a share of the data range.",
        0,
        1,
    )
    line_offsets: float = option(
        0.0, "Line offsets", "An offset in every line: its deviation, as a share of the data range.", 0, 1
    )
    line_gains: float = option(0.0, "Line gains", "A gain in every line: its deviation from 1.", 0, 1)
    line_period: int = option(
        0, "Line period", "Those two repeat after this many lines, as a scanner's do. 0 is never.", 0, 1000
    )
    line_blur: float = option(0.0, "Line blur", "Those two are correlated over this many lines.", 0, 100)
    line_drift: float = option(
        0.0, "Line drift", "How far those two change along a line, in their own deviation.", 0, 10
    )
    line_angle: float = option(90.0, "Line angle", "Of those lines, in degrees: 0 is rows, and 90 is columns.", 0, 180)
    sigma: float = option(0.0, "Noise in units", "Gaussian noise: its standard deviation, in the data's units.", 0, 1e9)
    outliers: float = option(0.0, "Outliers", "The share of values with a uniform error up to the outlier size.", 0, 1)
    outlying_columns: int = option(
        0, "Outlying columns", "Columns replaced by Gaussian noise about the data's mean, in every band.", 0, 100_000
    )
    outlier_size: float | None = option(
        None,
        "Outlier size",
        "In the data's units: an outlier's largest error, and an outlying column's deviation. Auto is a quarter of the "
        "data range.",
        0,
        1e9,
        blank="auto",
    )
    stains: int = option(
        0,
        "Stains",
        "Brown patches with a tide line, which the picture shows through. The mask does not mark them.",
        0,
        100,
    )
    seed: int = 0

    def unused(self) -> list[str]:
        """A sentence for each setting that shapes a kind of damage which is not asked for."""
        notes = []
        if not (self.line_offsets or self.line_gains):
            given = [name.replace("_", " ") for name in _LINE_SHAPES if getattr(self, name) != getattr(Damage, name)]
            notes += [f"The {name} is not used without line offsets or line gains." for name in given]
        if self.outlier_size is not None and not (self.outliers or self.outlying_columns):
            notes.append("The outlier size is not used without outliers or outlying columns.")
        return notes

    @property
    def is_none(self) -> bool:
        return all(value == getattr(Damage, name) for name, value in vars(self).items() if name not in _NO_DAMAGE)

    @property
    def fix(self) -> str:
        """The level of `fix` that undoes this damage."""
        if self.gaussian or self.sigma or self.camera_noise or self.mixture is not None:
            return "all"
        unmarked = (
            self.salt_pepper,
            self.impulses,
            self.stripes,
            self.cracks,
            self.dust,
            self.line_offsets,
            self.line_gains,
            self.outliers,
            self.outlying_columns,
        )
        return "defects" if any(unmarked) else "holes"

    def outlying(self, width: int) -> np.ndarray:
        """True for each outlying column."""
        if self.outlying_columns >= width:
            raise RankfillError(
                f"outlying_columns is {self.outlying_columns}, but the data has only {width}, and one must be left. "
                "Lower it."
            )
        return self.rng("outlying_columns").permutation(width) < self.outlying_columns

    def rng(self, kind: str) -> np.random.Generator:
        """Each kind has its own stream, so that changing one leaves the others where they were."""
        return np.random.default_rng([self.seed, crc32(kind.encode())])


@dataclass(frozen=True, eq=False)
class Damaged:
    """Three arrays shaped like the original. `data` has its dtype, and is black under the mask."""

    data: np.ndarray
    mask: np.ndarray  # Missing, and known to be.
    corrupted: np.ndarray  # Grossly wrong, and not marked: what a robust method should find.


def apply(raster: Raster | np.ndarray, *, seed: int = 0, nodata: float | None = None, **kinds: Any) -> Damaged:
    """Damage a copy of the data. Nodata and NaN stay as they are.

    Example:
        >>> damaged = apply(np.full((100, 100), 128, np.uint8), salt_pepper=0.1, blocks=2)
        >>> np.unique(damaged.data).tolist()
        [0, 128, 255]
    """
    source = as_raster(raster)
    nodata = units.check_nodata(source.nodata if nodata is None else nodata)
    damage = check_damage(kinds, seed)
    for note in damage.unused():
        warnings.warn(note, UnusedArgumentWarning, stacklevel=2)
    return inflict(source.data, damage, nodata)


def check_damage(kinds: dict[str, Any], seed: int) -> Damage:
    return Damage(**{**vars(build(Damage, kinds, "kind of damage")), "seed": whole_number("seed", seed, 0)})


def inflict(original: np.ndarray, damage: Damage, nodata: float | None) -> Damaged:
    if original.size > _MOST_VALUES:
        raise RankfillError(f"Test damage takes at most {_MOST_VALUES:,} values. Crop the data first.")
    clean = as_cube(original)
    valid = units.valid_values(clean, nodata)
    low, high = units.value_range(clean, valid)
    mask = _holes(clean.shape, damage)
    data, corrupted = _noisy(clean, valid, damage, high - low, nodata)
    if damage.stains:
        density = stains.densities(clean.shape, damage.stains, damage.rng("stains"))
        under = density > 0 if valid is None else (density > 0) & valid
        data[under] = units.to_dtype(low + (data[under] - low) * np.exp(-density[under]), data.dtype, nodata)
        corrupted |= density > _PLAIN
    for kind, colour in (("cracks", low + _PAPER * (high - low)), ("dust", max(low, min(high, 0)))):
        if count := getattr(damage, kind):
            opacity = getattr(shapes, kind)(*clean.shape[:2], count, damage.rng(kind))
            under = opacity > 0 if valid is None else (opacity > 0) & valid.all(2)
            change = opacity[under, None] * (colour - data[under].astype(np.float64))
            data[under] = units.to_dtype(data[under] + change, data.dtype, nodata)
            corrupted[under] |= np.abs(change) > _PLAIN * (high - low)

    for kind in ("impulses", "salt_pepper"):
        if share := getattr(damage, kind):
            draws = damage.rng(kind).random(clean.shape, np.float32)
            hit = draws < share
            level = draws[hit].astype(np.float64) * 1024 % 1  # The draw's low digits: a value keeps its level.
            data[hit] = units.to_dtype(
                low + (high - low) * (level if kind == "impulses" else level.round()), data.dtype, nodata
            )
            corrupted |= hit
    data[mask] = units.to_dtype(np.zeros(1), data.dtype, nodata)
    if valid is not None:
        data[~valid] = clean[~valid]
        mask &= valid
        corrupted &= valid
    corrupted &= ~mask & (data != clean)
    return Damaged(data.reshape(original.shape), mask.reshape(original.shape), corrupted.reshape(original.shape))


def _holes(shape: tuple[int, ...], damage: Damage) -> np.ndarray:
    height, width, bands = shape
    mask = np.zeros(shape, bool)
    if damage.missing:
        mask |= (
            damage.rng("missing").random(shape if bands > MOST_COLOUR_CHANNELS else (height, width, 1), np.float32)
            < damage.missing
        )
    for draw in (shapes.text, shapes.blocks, shapes.scratches):
        if count := getattr(damage, draw.__name__):
            mask[draw(height, width, count, damage.rng(draw.__name__))] = True
    for kind, axis in (("dead_columns", 1), ("dead_bands", 2)):
        if (count := getattr(damage, kind)) >= shape[axis]:
            raise RankfillError(
                f"{kind} is {count}, but the data has only {shape[axis]}, and one must be left. Lower it."
            )
        np.moveaxis(mask, axis, 0)[damage.rng(kind).permutation(shape[axis])[:count]] = True
    return mask


def _noisy(
    clean: np.ndarray, valid: np.ndarray | None, damage: Damage, span: float, nodata: float | None
) -> tuple[np.ndarray, np.ndarray]:
    """The data with the kinds that add to it, and where those are gross."""
    corrupted = np.zeros(clean.shape, bool)
    lines = damage.stripes or damage.line_offsets or damage.line_gains
    noise = damage.gaussian or damage.sigma or damage.camera_noise or damage.mixture is not None
    if not (noise or lines or damage.outliers or damage.outlying_columns):
        return clean.copy(), corrupted
    values = (clean if valid is None else np.where(valid, clean, 0)).astype(np.float64, order="C")
    for kind, unit in (("line_gains", values), ("line_offsets", span)):
        if deviation := getattr(damage, kind):
            pattern = damage.line_angle, damage.line_period, damage.line_blur, damage.line_drift
            values += deviation * unit * sensors.line_errors(clean.shape, *pattern, damage.rng(kind))
            corrupted[:] = True
    if damage.mixture is not None:
        rng = damage.rng("mixture")
        power = np.vdot(values, values) / max(1, values.size if valid is None else np.count_nonzero(valid))
        spread = 1 + _MIXTURE_SHARE * (_MIXTURE_WIDTH**2 - 1)
        corrupted |= rng.random(clean.shape, np.float32) < _MIXTURE_SHARE
        sigma = math.sqrt(power / spread / 10 ** (damage.mixture / 10))
        values += rng.standard_normal(clean.shape) * np.where(corrupted, _MIXTURE_WIDTH * sigma, sigma)
    if damage.gaussian:
        values += damage.rng("gaussian").normal(0, damage.gaussian * span, clean.shape)
    if damage.sigma:
        values += damage.rng("sigma").normal(0, damage.sigma, clean.shape)
    if damage.camera_noise:
        values += damage.camera_noise * span * sensors.camera_noise(values / (span or 1), damage.rng("camera_noise"))
    if damage.stripes:
        rng, (_, width, bands) = damage.rng("stripes"), clean.shape
        striped = (rng.random((width, bands)) < damage.stripes) & (rng.permutation(bands) < bands / 3)
        values += striped * rng.uniform(-0.25, 0.25, striped.shape) * span
        corrupted |= striped
    size = _OUTLIER_SIZE * span if damage.outlier_size is None else damage.outlier_size
    if damage.outliers:
        rng = damage.rng("outliers")
        hit = rng.random(clean.shape, np.float32) < damage.outliers
        values += hit * rng.uniform(-size, size, clean.shape)
        corrupted |= hit
    if damage.outlying_columns:
        columns, known = damage.outlying(clean.shape[1]), clean if valid is None else clean[valid]
        mean = known.mean(dtype=np.float64) if known.size else 0.0
        values[:, columns] = damage.rng("column_noise").normal(mean, size, values[:, columns].shape)
        corrupted[:, columns] = True
    return units.to_dtype(values, clean.dtype, nodata), corrupted
