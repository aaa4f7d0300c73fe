"""Carry out a recipe."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from rankfill.engine import memory
from rankfill.engine.errors import RankfillError, describe_shape
from rankfill.engine.masks import part_of
from rankfill.engine.raster import Box, Raster, as_cube, as_raster
from rankfill.model.change import as_box
from rankfill.model.mask import MaskLayer
from rankfill.model.recipe import Pass, read_recipe
from rankfill.model.request import Input, Request
from rankfill.model.rules import Rule
from rankfill.model.runs import Run, Update, execute


def replay(raster: Raster | np.ndarray, recipe: str | os.PathLike[str], *, threads: int | None = None) -> Raster:
    """Repair the data as a recipe file says, and return the result with the same metadata."""
    if not isinstance(recipe, str | os.PathLike):
        raise RankfillError(f"Expected the name of a recipe's file, not {type(recipe).__name__}.")
    return Replayer(threads).passes(as_raster(raster), read_recipe(Path(recipe)).passes)


def cropped(request: Request, box: Box) -> Request:
    """The same request for a part of the picture, with its own copy of the values and nothing to score against."""
    raster, shape = request.input.raster, request.input.opened.data.shape

    def part(mask: np.ndarray | None) -> np.ndarray | None:
        if mask is None or mask.ndim == 2:
            return None if mask is None else mask[box].copy()
        return part_of(mask, box).copy()

    if not raster.data[box].size:
        raise RankfillError(f"A pass of the recipe lies outside the data, which is {describe_shape(shape)}.")
    source = Input(replace(raster, data=raster.data[box].copy(), alpha=None, infrared=None))
    masks = (request.input.with_holes(request.mask), request.protect, request.keep)
    mask, protect, keep = map(part, masks)
    return Request(source, mask, request.settings, protect=protect, keep=keep)


@dataclass
class Replayer:
    threads: int | None = None
    report: Callable[[Update], bool] = lambda update: True
    go_on: Callable[[], bool] = lambda: True
    notes: list[str] = field(default_factory=list)
    last: Run | None = None

    def request(self, raster: Raster, step: Pass) -> Request:
        source = Input(raster, step.test_damage())

        def mask(rules: Sequence[Rule]) -> np.ndarray | None:
            layer = MaskLayer.from_rules(rules, source.raster, self.go_on, self.notes)
            return layer.as_argument(layer.values) if rules else None

        return Request(source, mask(step.mask), step.settings(self.threads), keep=mask(step.protect))

    def run(self, request: Request, out: np.ndarray | None = None) -> np.ndarray:
        self.last = execute(request, self.report, out=out)
        assert self.last.result is not None
        return self.last.result.repaired

    def passes(self, raster: Raster, steps: Sequence[Pass]) -> Raster:
        own: np.ndarray | None = None
        for step in steps:
            request = self.request(raster, step)
            if step.region is None:
                own = self.run(request)
            else:
                mended = self.run(cropped(request, as_box(step.region)))
                own = memory.copy_of(raster.data) if own is None else own
                as_cube(own)[as_box(step.region)] = as_cube(mended)
            raster = raster.with_data(own)
            if self.last and self.last.stopped:
                break
        return raster
