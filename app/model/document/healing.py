"""Repair or retouch one stroke from its surroundings alone, so that the time does not depend on the picture's size."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rankfill.engine.arrays.boxes import Box, edges_of, spans, widen
from rankfill.engine.arrays.raster import as_cube
from rankfill.engine.damage.kinds import Damage
from rankfill.engine.driver.settings import Settings
from rankfill.model.document.document import Document
from rankfill.model.masks.layer import MaskLayer
from rankfill.model.passes import change
from rankfill.model.passes.passes import Accepted, Pass
from rankfill.model.passes.retouches import AnyRetouch
from rankfill.model.passes.rules import Marking, Pixels, Stroke
from rankfill.model.runs.replaying import Replayer, cropped
from rankfill.model.runs.request import Request
from rankfill.model.runs.retouching import SURROUNDINGS, Retouching

_MARGIN = 64


def restore(document: Document, stroke: Stroke) -> None:
    """Bring the opened values back under a stroke: in a run by protection, and in the accepted passes by one more."""
    selection, shape = stroke.select(document.raster, lambda: True), document.raster.data.shape
    now, opened = (each.data[selection.box] for each in (document.input.opened, document.raster))
    restored = np.where(selection.marks, as_cube(opened), as_cube(now)).reshape(now.shape)
    with document.history.together():
        if document.current is not None:
            document.protect.apply(stroke)
        if now.size and (undone := change.between(now, restored, selection.box)):
            made_by = Pass(mask=(stroke,), region=edges_of(selection.box, shape), facts=document.facts, restore=True)
            document.accept(Accepted(made_by, undone))


def retouching(document: Document, stroke: Marking, retouch: AnyRetouch) -> Retouching | None:
    """None if the stroke misses the picture. What is protected stays as it is."""
    source, shape = document.input, document.raster.data.shape
    selection = stroke.select(source.opened, lambda: True)
    if not selection.marks.any():
        return None
    region = widen(selection.box, SURROUNDINGS, shape)
    kept = document.protect.within(region)
    protect = (Pixels.of(kept, region),) if kept.any() else ()
    made_by = Pass(
        Settings(), source.damage, (stroke,), protect, edges_of(region, shape), source.facts, retouch=retouch
    )
    return Retouching(made_by, source)


@dataclass(frozen=True, eq=False)
class Healing:
    """Made on the document's thread, and run on any."""

    made_by: Pass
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
        margin += max(map(abs, document.steering.heal_from or (0,)))
        region = widen((slice(rows.start, rows.stop), slice(columns.start, columns.stop)), margin, shape)
        others = document.mask.within(region) & ~stroke.within(region)
        kept = others | document.protect.within(region)
        mask, protect = ([Pixels.of(marks, region)] if marks.any() else [] for marks in (others, kept))
        made_by = Pass(
            replace(settings, fix="holes"),
            Damage(),
            (*mask, rule),
            tuple(protect),
            edges_of(region, shape),
            document.facts,
            document.steering,
        )
        return cls(made_by, cropped(Replayer().request(raster, made_by), region), region)

    def run(self, go_on: Callable[[], bool]) -> Accepted | None:
        replayer = Replayer(report=lambda update: go_on())
        replayer.run(self.request)
        if (run := replayer.last) is None or run.result is None or run.stopped:
            return None
        made_by = replace(self.made_by, settings=run.settings)
        return Accepted.of(made_by, self.request.input.opened.data, run.result, self.region)
