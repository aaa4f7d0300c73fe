"""Find damage in the window: search once, and then change the rule as often as the user likes."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from rankfill.engine.arrays.raster import Raster
from rankfill.engine.detection.marks.search import Marks, search_photo
from rankfill.model.document.document import Document
from rankfill.model.masks.layer import MaskLayer
from rankfill.model.passes.rules import FoundDamage, GoOn, Marking, Rule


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
        self._input, self._marks = document.input, dict[int | None, Marks]()
        self.version: Hashable = document.input.version

    def revise(self, rules: tuple[Rule, ...], rule: FoundDamage, go_on: GoOn) -> Revision:
        """The mask of these rules, with this one in the place of the last of its kind, or else after them all."""
        raster, place = self._input.raster, place_of_search(rules)
        rules = (*rules, rule) if place is None else (*rules[:place], rule, *rules[place + 1 :])
        layer, found = MaskLayer(raster.data.shape), rule.among(self._search(raster, rule.scale, go_on))
        for each in rules:
            layer.apply(
                each, found if each is rule else each.select(raster, go_on) if isinstance(each, Marking) else None
            )
        return Revision(layer.as_argument(layer.values), rules, found.note)

    def _search(self, raster: Raster, scale: int | None, go_on: GoOn) -> Marks:
        marks = self._marks.get(scale) or search_photo(raster, scale, go_on)
        if go_on():
            self._marks[scale] = marks
        return marks


def place_of_search(rules: tuple[Rule, ...]) -> int | None:
    return next((place for place in reversed(range(len(rules))) if isinstance(rules[place], FoundDamage)), None)
