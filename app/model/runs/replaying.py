"""The one executor of recipes. The library, the commands and a roll all repeat their passes through it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from rankfill.engine.arrays import memory
from rankfill.engine.arrays.boxes import WHOLE, Box, as_box
from rankfill.engine.arrays.masks import part_of
from rankfill.engine.arrays.raster import Raster, as_cube
from rankfill.engine.errors import RankfillError, describe_shape
from rankfill.model.masks.layer import MaskLayer
from rankfill.model.passes import change, flags
from rankfill.model.passes.passes import Accepted, Pass
from rankfill.model.passes.placing import misses
from rankfill.model.passes.rules import Rule
from rankfill.model.runs import accounts
from rankfill.model.runs.accounts import Account
from rankfill.model.runs.execution import Update, execute
from rankfill.model.runs.request import Input, Request
from rankfill.model.runs.retouching import Retouching
from rankfill.model.runs.run import Run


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
    return Request(
        source,
        part(request.holes),
        request.settings,
        protect=part(request.protect),
        steering=request.steering.seen_from(box[1].start, box[0].start),
    )


@dataclass
class Replayer:
    threads: int | None = None
    report: Callable[[Update], bool] = lambda update: True
    go_on: Callable[[], bool] = lambda: True
    notes: list[str] = field(default_factory=list)
    last: Run | None = None
    accounts: list[Account] = field(default_factory=list)  # One for each pass so far.
    flags: np.ndarray | None = None  # If it is given, it gets what each pass does.
    live: bool = False  # Whether its runs are to be reviewed in the window.

    def request(self, raster: Raster, repair_pass: Pass) -> Request:
        source = Input(repair_pass.facts.apply(raster), repair_pass.damage, facts=repair_pass.facts)

        def mask(rules: Sequence[Rule]) -> np.ndarray | None:
            layer = MaskLayer.from_rules(rules, source.raster, self.go_on, self.notes)
            if any(misses(rule, raster.data.shape) for rule in rules):
                self.notes.append(
                    f"A rule of the mask lies outside the data, which is {describe_shape(raster.data.shape)}."
                )
            return layer.as_argument(layer.values) if rules else None

        return Request(
            source,
            mask(repair_pass.mask),
            replace(repair_pass.settings, threads=self.threads),
            protect=mask(repair_pass.protect),
            steering=repair_pass.steering,
        )

    def run(self, request: Request, out: np.ndarray | None = None, box: Box = WHOLE) -> np.ndarray:
        """`box` is where the request lies in the data."""
        self.last = execute(request, self.report, self.live, out=out)
        assert self.last.result is not None
        self.accounts.append(self.last.result.account)
        if self.flags is not None:
            flags.add(self.flags[box], self.last.result.changes)
        return self.last.result.repaired

    @property
    def stopped(self) -> bool:
        return self.last is not None and self.last.stopped

    def passes(self, raster: Raster, recipe: Sequence[Pass]) -> Raster:
        """The data after these passes. The given values are left as they are."""
        original, own = raster, None
        for repair_pass in recipe:
            if repair_pass.region is None:
                own = self._carry_out(repair_pass, raster, original)[1]
            else:
                own = memory.copy_of(raster.data) if own is None else own
                if repair_pass.retouch:
                    change.apply(self._retouch(repair_pass, raster).change, own)
                else:
                    box, values = self._carry_out(repair_pass, raster, original)
                    own[box] = values
            raster = raster.with_data(own)
            if self.stopped:
                break
        return raster

    def accepted(self, repair_pass: Pass, raster: Raster, original: Raster) -> Accepted:
        """One pass, as the change that a document takes."""
        if repair_pass.retouch:
            return self._retouch(repair_pass, raster)
        box, values = self._carry_out(repair_pass, raster, original)
        if repair_pass.restore:
            return Accepted(repair_pass, change.between(raster.data[box], values, box))
        assert self.last is not None and self.last.result is not None
        made_by = replace(repair_pass, settings=self.last.settings)
        return Accepted.of(made_by, raster.data[box], self.last.result, box)

    def _retouch(self, repair_pass: Pass, raster: Raster) -> Accepted:
        source = Input(repair_pass.facts.apply(raster), repair_pass.damage, facts=repair_pass.facts)
        accepted = Retouching(repair_pass, source, self.go_on).run()
        self.accounts.append(accounts.of_accepted(accepted))
        if self.flags is not None:
            flags.add_pass(self.flags, accepted)
        return accepted

    def _carry_out(self, repair_pass: Pass, raster: Raster, original: Raster) -> tuple[Box, np.ndarray]:
        """Where a pass works, and the values there afterwards. `original` is the data before the first pass."""
        request = self.request(raster, repair_pass)
        if repair_pass.region is None:
            return WHOLE, self.run(request)
        box = as_box(repair_pass.region)
        if not repair_pass.restore:
            return box, self.run(cropped(request, box), box=box)
        values = raster.data[box].copy()
        if request.mask is not None:
            where = part_of(as_cube(request.mask), box)
            np.copyto(as_cube(values), as_cube(original.data)[box], where=where)
            if self.flags is not None:
                np.copyto(self.flags[box], 0, where=where)
        self.accounts.append(accounts.of_restoring(change.between(raster.data[box], values)))
        return box, values
