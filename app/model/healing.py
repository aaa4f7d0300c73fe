"""Repair one stroke from its surroundings alone, so that the time does not depend on the picture's size."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rankfill.engine.methods.patch.tiles import widen
from rankfill.engine.raster import Box, spans
from rankfill.model import change
from rankfill.model.document import Document
from rankfill.model.mask import MaskLayer
from rankfill.model.recipe import Pass
from rankfill.model.replaying import Replayer, cropped
from rankfill.model.request import Accepted, Request
from rankfill.model.rules import Marking, Pixels, Stroke
from rankfill.model.settings import Settings

_MARGIN = 64


@dataclass(frozen=True, eq=False)
class Healing:
    """Made on the document's thread, and run on any."""

    step: Pass
    request: Request
    region: Box

    @classmethod
    def of(cls, document: Document, rule: Marking, settings: Settings) -> "Healing | None":
        """None if the stroke misses the picture. Other masked values stay out of the fit, and stay as they are."""
        raster, shape = document.input.opened, document.raster.data.shape
        stroke, selection = MaskLayer(shape), rule.select(raster, lambda: True)
        stroke.apply(rule, selection)
        if not stroke.share:
            return None
        rows, columns = spans(selection.box, shape)
        margin = _MARGIN + int(min(rule.width if isinstance(rule, Stroke) else min(len(rows), len(columns)), 200))
        region = widen((slice(rows.start, rows.stop), slice(columns.start, columns.stop)), margin, shape)
        others = document.mask.within(region) & ~stroke.within(region)
        kept = others | document.protect.within(region)
        edges = (region[0].start, region[1].start, region[0].stop, region[1].stop)
        mask, protect = ([Pixels.of(marks, region)] if marks.any() else [] for marks in (others, kept))
        step = Pass.of(replace(settings, fix="holes"), mask=[*mask, rule], protect=tuple(protect), region=edges)
        return cls(step, cropped(Replayer().request(raster, step), region), region)

    def run(self, go_on: Callable[[], bool]) -> Accepted | None:
        replayer = Replayer(report=lambda update: go_on())
        mended: np.ndarray = replayer.run(self.request)
        if replayer.last is None or replayer.last.stopped:
            return None
        step = Pass.of(replayer.last.settings, mask=self.step.mask, protect=self.step.protect, region=self.step.region)
        return Accepted(step, change.between(self.request.input.opened.data, mended, self.region))
