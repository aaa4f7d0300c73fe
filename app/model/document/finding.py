"""Find damage in the window: search once, and then change the rule, or teach it, as often as the user likes."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial

import numpy as np
from msgspec import structs

from rankfill.engine.arrays import masks
from rankfill.engine.arrays.raster import as_cube
from rankfill.engine.detection.marks.lessons import EDITION
from rankfill.engine.detection.marks.marks import Marks
from rankfill.engine.detection.marks.search import search_photo
from rankfill.model.document.document import Document
from rankfill.model.masks.layer import MaskLayer
from rankfill.model.passes.rules import (
    MOST_LESSONS,
    DropBlob,
    FoundDamage,
    GoOn,
    Lesson,
    Marking,
    Pixels,
    Rule,
    Selection,
    SnappedStroke,
)

Amendment = DropBlob | SnappedStroke  # A click on a false find, or a stroke over a missed mark.
_PIECE = 1 / 40  # Of the picture's shorter side: how far along a long mark one click reaches.


@dataclass(frozen=True, eq=False)
class Revision:
    """The whole mask, made again with another FoundDamage rule."""

    values: np.ndarray
    rules: tuple[Rule, ...]
    note: str


class DamageSearch:
    """Of one version of a document's input."""

    def __init__(self, document: Document) -> None:
        document.lend()
        self._raster, self._marks = document.input.raster, dict[int | None, Marks]()
        self._snapped: dict[Rule, Selection] = {}
        self._last: Revision | None = None
        self.version: Hashable = document.input.version

    def revise(
        self, rules: tuple[Rule, ...], rule: FoundDamage, go_on: GoOn, amendments: tuple[Amendment, ...] = ()
    ) -> Revision:
        """The mask of these rules, with this one in the place of the last of its kind, or else after them all.

        Each amendment is then made where it was asked for, and the rule learns from it.
        """
        marks = self._marks.get(rule.scale) or search_photo(self._raster, rule.scale, go_on)
        if go_on():
            self._marks[rule.scale] = marks
        for amendment in amendments:
            edit, learnt = self._carry_out(amendment, rules, rule, marks, go_on)
            rules, rule = (*rules, *edit), structs.replace(rule, taught=(*rule.taught, *learnt)[-MOST_LESSONS:])
        return self._made(rules, rule, marks, go_on)

    def _carry_out(
        self, amendment: Amendment, rules: tuple[Rule, ...], rule: FoundDamage, marks: Marks, go_on: GoOn
    ) -> tuple[list[Rule], list[Lesson]]:
        edit: Rule = amendment
        learn = partial(marks.lessons_from, sensitivity=rule.sensitivity, lessons=rule.usable)
        if isinstance(amendment, SnappedStroke):
            snapped = self._select(amendment, go_on)
            taught = learn(snapped.box, snapped.marks[..., 0], is_damage=True)
        else:
            values = self._made(rules, rule, marks, go_on).values
            plane, length = np.any(as_cube(values), 2), max(8, round(_PIECE * min(marks.shape)))
            box, piece, is_whole = masks.piece_at(plane, amendment.point, amendment.reach, length)
            if not piece.any():
                return [], []
            edit = structs.replace(Pixels.of(piece, box), erase=True)
            # A piece of a long mark teaches nothing, or the rest of the mark would go with it.
            taught = learn(box, piece, is_damage=False) if is_whole else []
        return [edit], [Lesson(*each, EDITION) for each in taught]

    def _made(self, rules: tuple[Rule, ...], rule: FoundDamage, marks: Marks, go_on: GoOn) -> Revision:
        place = place_of_search(rules)
        rules = (*rules, rule) if place is None else (*rules[:place], rule, *rules[place + 1 :])
        if self._last and self._last.rules == rules:
            return self._last
        layer, found = MaskLayer(self._raster.data.shape), rule.among(marks)
        for each in rules:
            layer.apply(
                each, found if each is rule else self._select(each, go_on) if isinstance(each, Marking) else None
            )
        revision = Revision(layer.as_argument(layer.values), rules, found.note)
        self._last = revision if go_on() else None
        return revision

    def _select(self, rule: Marking, go_on: GoOn) -> Selection:
        if not isinstance(rule, SnappedStroke):
            return rule.select(self._raster, go_on)
        if rule not in self._snapped:
            self._snapped[rule] = rule.select(self._raster, go_on)
        return self._snapped[rule]


def place_of_search(rules: tuple[Rule, ...]) -> int | None:
    return next((place for place in reversed(range(len(rules))) if isinstance(rules[place], FoundDamage)), None)
