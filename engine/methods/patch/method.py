"""The stages of `patch`, in order, and its options."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rankfill.engine.kernels.pool import Pool
from rankfill.engine.methods.base import Iterate, Options, Problem
from rankfill.engine.methods.patch import dust, grain, schedule, tiles
from rankfill.engine.methods.patch.cleaning import Cleaning
from rankfill.engine.methods.patch.filling import Advance, fill_rounds, staged, sweep
from rankfill.engine.methods.patch.impulses import Neighbourhood
from rankfill.engine.methods.patch.smooth import smooth_fill
from rankfill.engine.methods.patch.survey import survey
from rankfill.engine.methods.patch.wide import fill_wide, find_wide
from rankfill.engine.options import option

MOST_CHANNELS = 16
_SURROUNDINGS = 12  # When only holes are fixed, impulses this near a tile's holes are kept out of the fill.
_COMMON = 0.002  # But only if their share is at least this.


@dataclass(frozen=True)
class PatchOptions(Options):
    sensitivity: float = option(
        1.0, "Sensitivity", "Higher finds fainter impulses and dust, and more false ones. 0 finds none.", 0, 4
    )
    dust_size: int = option(6, "Dust size", "The widest speck or hair to find, in pixels. 0 finds none.", 0, 64)
    bright_dust: bool = option(False, "Bright dust", "Find bright dust too, as on a negative. Stars look the same.")
    grain: bool = option(False, "Add grain", "Give fills the grain of their surroundings. It lowers PSNR.")


def patch(problem: Problem, options: PatchOptions) -> Iterator[Iterate]:
    """Repair a picture by low rank on groups of similar patches."""
    region = _region(problem)
    if region is None:
        yield Iterate(lambda: problem.values, 0.0, 1.0)
        return
    job = _Job(problem, region, options)
    job.start()
    yield job.iterate(0.0, 0.0, "start")
    change = 0.0
    for advance in job.stages():
        change = change if advance.change is None else advance.change
        yield job.iterate(change, advance.progress, "fit")


def _region(problem: Problem) -> tiles.Box | None:
    """The part of the picture that matters: all of it, or the holes with enough around them."""
    shape = problem.values.shape
    box = tiles.bounds(problem.to_fill) if problem.fix == "holes" else (slice(0, shape[0]), slice(0, shape[1]))
    if box is None:
        return None
    margin = 100 + min(part.stop - part.start for part in box)
    while not problem.known[tiles.widen(box, margin, shape)].any((0, 1)).all():
        margin *= 2
    return tiles.widen(box, margin, shape)


class _Job:
    def __init__(self, problem: Problem, region: tiles.Box, options: PatchOptions) -> None:
        self._problem, self._region, self._options, self._pool = problem, region, options, problem.pool
        self._values, self._known, self._holes = problem.values[region], problem.known[region], problem.to_fill[region]
        only_holes = problem.fix == "holes"
        self._boxes = tiles.cores(self._holes if only_holes else self._holes | self._known)
        samples = 4 if only_holes else 64
        self._survey = survey(self._values, self._known, self._boxes, samples, options.sensitivity, self._pool)
        impulses = self._survey.impulses
        self._impulses = None if impulses is None or (only_holes and impulses.share < _COMMON) else impulses
        self._x = self._survey.units.convert(self._values)
        self._observed = self._x.copy() if self._impulses or not only_holes else self._x
        self._free, self._wanted = ~self._known, self._holes.copy()
        self._wrong, self._dust = np.zeros(self._x.shape, bool), np.zeros(self._x.shape[:2], bool)
        self._limits = (-np.inf, np.inf)

    def start(self) -> None:
        """A smooth fill of the holes, to show at once."""
        smooth_fill(self._x, self._free, tiles.cores(self._free), self._pool)
        self._limits = self._range()

    def stages(self) -> Iterator[Advance]:
        whole = self._problem.fix != "holes"
        return staged((0.05 * whole, self._suspect()), (0.05 * whole, self._find_dust()), (1, self._repair()))

    def iterate(self, change: float, progress: float, phase: str) -> Iterate:
        cost = change * self._survey.units.span
        return Iterate(self._estimate, cost, progress, "start" if phase == "start" else "fit", self._outliers, self._details)

    def _suspect(self) -> Iterator[Advance]:
        """Take out the values that their neighbours speak against, and note those that need a closer look."""
        impulses, shape = self._impulses, self._x.shape
        if impulses is None:
            return
        boxes = self._boxes
        if self._problem.fix == "holes":
            near = np.zeros(shape[:2], bool)
            for box in boxes:
                near[tiles.widen(box, _SURROUNDINGS, shape)] = True
            boxes = tiles.cores(near)

        def work(tile: tiles.Tile, pool: Pool) -> tuple[np.ndarray, np.ndarray]:
            around = Neighbourhood.of(self._observed[tile.window], self._known[tile.window], pool)
            sound, known = impulses.first_soundness(around)[tile.inner], self._known[tile.core]
            return known & (sound < 0.5), known & (sound < 0.995)

        def keep(core: tiles.Box, answer: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
            self._wrong[core] = answer[0]
            self._wanted[core] |= answer[1]
            return np.zeros(0)

        yield from (step for step in sweep(work, keep, tiles.with_margin(boxes, 4, shape), self._pool) if step.progress < 1)
        if not (self._known & ~self._wrong).any((0, 1)).all():
            self._wrong[:] = False
        self._free |= self._wrong
        smooth_fill(self._x, self._free, tiles.cores(self._wrong), self._pool)
        self._limits = self._range()
        yield Advance(1.0)

    def _find_dust(self) -> Iterator[Advance]:
        options = self._options
        if self._problem.fix == "holes" or not options.dust_size or not options.sensitivity:
            return

        def work(tile: tiles.Tile, pool: Pool) -> np.ndarray:
            x, known = self._x[tile.window], tiles.in_all_channels(self._known[tile.window])
            sides = (x, -x) if options.bright_dust else (x,)
            found = [dust.find_dust(side, known, options.dust_size, options.sensitivity) for side in sides]
            return np.logical_or.reduce(found)[tile.inner]

        def keep(core: tiles.Box, found: np.ndarray) -> np.ndarray:
            self._dust[core] = found
            return np.zeros(0)

        over = tiles.with_margin(tiles.cores(self._known, 768), dust.reach(options.dust_size), self._x.shape)
        yield from (step for step in sweep(work, keep, over, self._pool) if step.progress < 1)
        for marks in (self._wrong, self._free, self._wanted):
            marks[self._dust] = True
        smooth_fill(self._x, self._free, tiles.cores(self._dust), self._pool)

    def _repair(self) -> Iterator[Advance]:
        x, free, wanted, fix = self._x, self._free, self._wanted, self._problem.fix
        wide = find_wide(tiles.in_all_channels(free & wanted), tiles.cores(wanted))
        cleans = fix == "all" or bool(self._impulses and self._impulses.share > 0 and (wanted & self._known).any())

        def rest() -> Iterator[Advance]:
            for hole in wide:
                wanted[hole.window] &= ~hole.pixels[..., None]
                self._observed[hole.window][hole.pixels] = x[hole.window][hole.pixels]
            if not cleans:
                yield from fill_rounds(x, free, wanted, schedule.thin(x.shape[2]), self._pool)
                return
            known = self._known & ~self._dust[..., None]
            if fix == "all":
                np.logical_or(wanted, known, out=wanted)
            noise = self._survey.noise
            cleaning = Cleaning(self._observed, x, known, free, self._wrong, wanted, noise, self._impulses, fix == "all")
            yield from cleaning.rounds(schedule.noisy(x.shape[2]), self._pool)

        area = sum(np.count_nonzero(hole.pixels) for hole in wide)
        other = x[..., 0].size / 4 if fix == "all" else np.count_nonzero(wanted) / x.shape[2] - area
        yield from staged((4 * area, fill_wide(x, free, wide, self._problem.seed, self._pool)), (other + 1, rest()))
        if self._options.grain and fix != "all":
            self._add_grain()
            yield Advance(1.0)

    def _add_grain(self) -> None:
        changed = self._holes | self._wrong if self._problem.fix == "defects" else self._holes
        boxes = tiles.cores(changed)

        def work(tile: tiles.Tile, pool: Pool) -> np.ndarray:
            rng = np.random.default_rng([self._problem.seed, tile.core[0].start, tile.core[1].start])
            sound = tiles.in_all_channels(self._known[tile.window] & ~self._wrong[tile.window])
            return grain.grain_for(self._x[tile.window], ~sound, sound, rng)[tile.inner][changed[tile.core]]

        over = tiles.with_margin(boxes, grain.REACH, changed.shape)
        for box, added in zip(boxes, tiles.each(work, over, self._pool), strict=True):
            self._x[box][changed[box]] += added

    def _range(self) -> tuple[float, float]:
        """Of the sound values. No repaired value leaves it."""
        sound = self._values[~self._free]
        return float(sound.min()), float(sound.max())

    def _estimate(self) -> np.ndarray:
        estimate, units = self._problem.values.copy(), self._survey.units
        part, replaced = estimate[self._region], ~self._known | self._wrong
        if self._problem.fix == "all":
            part += (self._x - self._observed) * units.span
            np.clip(part, *self._limits, out=part)
        part[replaced] = np.clip(units.restore(self._x[replaced], part.dtype), *self._limits)
        return estimate

    def _outliers(self) -> np.ndarray:
        outliers = np.zeros(self._problem.values.shape, bool)
        outliers[self._region] = self._wrong
        return outliers

    def _details(self) -> dict[str, float]:
        found = {"noise": self._survey.noise * self._survey.units.span * self._problem.scale}
        return found | {"impulse_share": self._survey.impulses.share if self._survey.impulses else 0.0}
