"""Carry out a pass that lifts a stain or clones. The window and the replayer both come through here."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from rankfill.engine.account import StageRecord
from rankfill.engine.arrays import masks, memory, units
from rankfill.engine.arrays.boxes import WHOLE, Box, as_box, widen
from rankfill.engine.arrays.changes import FLAGS
from rankfill.engine.arrays.raster import Raster, as_cube, channels
from rankfill.engine.errors import RankfillError, describe_shape, plural
from rankfill.engine.retouch import cloning, stains
from rankfill.model.masks.layer import MaskLayer
from rankfill.model.passes import change
from rankfill.model.passes.passes import Accepted, Pass
from rankfill.model.passes.retouches import Clone, Stain
from rankfill.model.passes.rules import GoOn, Rule
from rankfill.model.runs.request import Input

SURROUNDINGS = 64  # Pixels around a stain, which show the print's own tone.
_CUBIC_REACH = 8  # Pixels around a clone's source, for its interpolation.
_TONE_REACH = 4  # Pixels around a cloned stroke, whose tone it is matched to.
_SAMPLED = 1_000_000  # Values, to find what white is.


class Retouching:
    """It copies what it needs when it is made, so any thread may `run` it while the input goes on changing."""

    def __init__(self, made_by: Pass, source: Input, go_on: GoOn = lambda: True) -> None:
        assert made_by.retouch is not None and made_by.region is not None
        self.made_by, self._retouch, self._source = made_by, made_by.retouch, source
        raster, self._box = source.raster, as_box(made_by.region)
        self._part, self._nodata = as_cube(raster.data)[self._box].copy(), raster.nodata
        if not self._part.size:
            raise RankfillError(
                f"A pass of the recipe lies outside the data, which is {describe_shape(raster.data.shape)}."
            )

        def marked(rules: tuple[Rule, ...]) -> np.ndarray:
            return MaskLayer.from_rules(rules, raster, go_on, []).within(self._box)

        self._mask, self._protected = marked(made_by.mask), marked(made_by.protect)
        retouch = self._retouch
        self._work = self._lifter(retouch, raster) if isinstance(retouch, Stain) else self._cloner(retouch, raster)

    def run(self) -> Accepted:
        """Any test damage becomes part of the change, as it does when a run is accepted."""
        retouch, part = self._retouch, self._part
        after = np.where(self._protected, part, self._work())
        changed = (after != part) & (after == after)
        count = int(np.count_nonzero(changed))
        account = (StageRecord(retouch.stage, count, retouch.done if count else retouch.idle, {}, {}),)
        flags = change.between(np.zeros(part.shape, np.uint8), changed * np.uint8(FLAGS.index(retouch.flag)), self._box)
        opened = self._source.opened.data
        if self._source.damage.is_none:
            shape = part.shape[: opened.ndim]
            made = change.between(part.reshape(shape), after.reshape(shape), self._box)
        else:
            whole = self._source.raster.data.copy()
            as_cube(whole)[self._box] = after
            made = change.between(opened, whole, WHOLE)
        return Accepted(self.made_by, made, flags=flags, account=account)

    def _lifter(self, stain: Stain, raster: Raster) -> Callable[[], np.ndarray]:
        if (count := channels(raster.data)) not in (1, 3):
            raise RankfillError(
                f"A stain can be lifted off a grey or an RGB photo, but this has {plural(count, 'band')}."
            )
        samples = memory.sample_of(raster.data, _SAMPLED), self._part
        white = max(units.value_range(each, units.valid_values(each, self._nodata))[1] for each in samples) or 1.0

        def lift() -> np.ndarray:
            values = self._part.copy()
            labels = ndimage.label(ndimage.binary_fill_holes(self._mask.any(2)), np.ones((3, 3)))[0]
            for number, box in enumerate(ndimage.find_objects(labels), 1):
                window = widen(box, SURROUNDINGS, labels.shape)
                values[window] = stains.lifted(
                    values[window], labels[window] == number, white, stain.one_tone, self._nodata
                )
            return values

        return lift

    def _cloner(self, clone: Clone, raster: Raster) -> Callable[[], np.ndarray]:
        part, (top, left), matrix = self._part, (each.start for each in self._box), clone.to_source()
        corners = [(x, y, 1) for x in (left, left + part.shape[1]) for y in (top, top + part.shape[0])]
        reached = np.array(corners) @ matrix.T
        window: Box = masks.box(raster.data.shape, reached.min(0) - _CUBIC_REACH, reached.max(0) + _CUBIC_REACH)
        source = as_cube(raster.data)[window].copy()

        def paint() -> np.ndarray:
            if not source.size:
                return part
            y, x = np.indices(part.shape[:2]) + np.reshape([top + 0.5, left + 0.5], (2, 1, 1))
            across, down = (row[0] * x + row[1] * y + row[2] - 0.5 for row in matrix)
            copy, usable = cloning.copied(
                source, np.stack([down - window[0].start, across - window[1].start]), self._nodata
            )
            painted, valid = np.any(self._mask, 2), units.valid_values(part, self._nodata)
            valid = np.ones(part.shape, bool) if valid is None else valid
            if clone.match_tone:
                around = masks.grown(painted, _TONE_REACH) & ~painted & usable & np.all(valid, 2)
                copy = cloning.in_tone(copy, part, around)
            cover = (clone.opacity * cloning.coverage(painted, clone.feather) * usable)[..., None] * self._mask
            under = np.where(valid, part, copy)
            mixed = units.to_dtype(cover * copy + (1 - cover) * under, part.dtype, self._nodata)
            return np.where(cover > 0, mixed, part)

        return paint
