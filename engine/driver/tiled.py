"""A run on large data, tile by tile, in bounded memory.

Each tile is an ordinary small repair of a core with a margin. Tiles go in the four colours of a chessboard's 2 x 2
cells, and take the fills of the neighbours before them as known, so that a hole across a border has no seam. The order
is fixed, so the number of threads makes no difference.
"""

import math
import threading
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise, product
from typing import Any

import numpy as np

from rankfill.engine import account
from rankfill.engine.arrays import memory, units
from rankfill.engine.arrays.boxes import Box, Tile, widen
from rankfill.engine.arrays.changes import Changes, Piece
from rankfill.engine.arrays.masks import in_all_channels, part_of
from rankfill.engine.arrays.raster import MOST_COLOUR_CHANNELS, Raster, as_cube
from rankfill.engine.driver import borrowing
from rankfill.engine.driver.cross_validation import search_for
from rankfill.engine.driver.fit import Fit
from rankfill.engine.driver.large_holes import fill_large_holes
from rankfill.engine.driver.plan import Plan, Shared
from rankfill.engine.driver.reporter import Reporter
from rankfill.engine.driver.scene import SampleIndex, Scene
from rankfill.engine.driver.surveying import mosaic, mosaic_squares, survey
from rankfill.engine.methods.findings import Finding
from rankfill.engine.options import changed
from rankfill.engine.result import Record, Result, Step
from rankfill.engine.threads import Pool

_SIDE, _CUBE_TILE = 1024, 5_000_000  # A core's longest side, and its most values.
_FILLED_BEYOND = 16  # Pixels past its core in which a tile works on holes.
_SERIES_MARGIN = 16
_FURTHEST = 128  # Pixels past its core in which a tile looks for something known.
_FAR_FROM_KNOWN = "Some holes lie far from anything that is known, so their fill is no more than a guess."
_SURVEY_SHARE = 0.2  # Of the time, for the progress bar.
_TICK = 0.2  # Seconds between reports.


@dataclass(eq=False)
class _GridCell:
    place: tuple[int, int]  # In the grid.
    core: Box
    weight: float = 0.0  # Its share of the work.
    progress: float = 0.0
    cost: float = 0.0
    future: Future | None = None
    piece: Piece | None = None
    details: tuple[Tile, dict[str, Any]] | None = None
    warnings: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()

    @property
    def colour(self) -> int:
        return self.place[0] % 2 * 2 + self.place[1] % 2


class TiledRun:
    def __init__(self, plan: Plan, reporter: Reporter, out: np.ndarray | None, sample: SampleIndex | None) -> None:
        self._plan, self._reporter, self._sample = plan, reporter, sample
        self._input = checked = plan.input
        self._method, self._options = plan.method, plan.options
        self._out = np.empty(checked.raster.data.shape, checked.data.dtype) if out is None else out
        self._stop, self._history, self._start = threading.Event(), list[Record](), reporter.clock()
        self._source, self._surveyed = borrowing.source_box(checked), 0.0
        self._dtype = units.working_dtype(checked.data)
        height, width, bands = checked.data.shape
        self._is_cube = bands > MOST_COLOUR_CHANNELS or plan.method.on_dates
        self._margin = (
            _SERIES_MARGIN
            if plan.method.on_dates
            else 8
            if self._is_cube and checked.fix == "holes"
            else 4
            if self._is_cube
            else 128
            if checked.fix == "holes"
            else 48
        )
        side = min(_SIDE, math.isqrt(_CUBE_TILE // bands))
        # A narrow picture gets long tiles, so that each has pixels enough to learn from.
        sides = (max(side, side**2 // width), max(side, side**2 // height))
        edges = (
            np.linspace(0, n, -(-n // most) + 1).astype(int) for n, most in zip((height, width), sides, strict=True)
        )
        spans = [list(enumerate(slice(*ends) for ends in pairwise(each.tolist()))) for each in edges]
        self._cells = {(i, j): _GridCell((i, j), (rows, columns)) for (i, rows), (j, columns) in product(*spans)}

    def finish(self) -> Result:
        pool = self._plan.pool
        at_once = min(pool.threads, 2 if self._is_cube else 4)
        with ThreadPoolExecutor(at_once, "rankfill tile") as executor:
            try:
                copying = [executor.submit(self._copy, rows) for rows in memory.strips(self._out.shape)]
                surveying = executor.submit(self._survey)
                self._watch([*copying, surveying], "start", self._input.raster.data)
                if self._stop.is_set():
                    return self._result(self._input.raster.data)
                shared = replace(surveying.result(), pool=Pool(-(-pool.threads // at_once)))
                cells = sorted((cell for cell in self._cells.values() if cell.weight), key=lambda cell: cell.colour)
                for cell in cells:  # The last has the threads that the others leave.
                    cell.future = executor.submit(
                        self._repair, cell, surveying.result() if cell is cells[-1] else shared
                    )
                self._watch([cell.future for cell in cells if cell.future], "fit", self._out)
            finally:
                self._stop.set()
        return self._result(self._out)

    def _watch(self, futures: list[Future], phase: str, shown: np.ndarray) -> None:
        """Report on the caller's thread until these are done, or it says stop."""
        waiting = set(futures)
        while True:
            done, waiting = wait(waiting, _TICK, FIRST_EXCEPTION)
            for future in done:
                future.result()
            cells = [cell for cell in self._cells.values() if cell.weight and phase == "fit"]
            progress = (
                sum(c.weight * c.progress for c in cells) / sum(c.weight for c in cells) if cells else phase == "fit"
            )
            share = 0.0 if self._input.fix == "holes" else _SURVEY_SHARE
            progress = share + (1 - share) * progress if phase == "fit" else share * self._surveyed
            cost = float(np.mean([cell.cost for cell in cells if cell.progress] or [0]))
            self._history.append(Record(phase, len(self._history) + 1, cost, self._reporter.clock() - self._start))
            rank, view = self._rank, Raster(shown).data
            sample = None if self._sample is None else partial(as_cube(view).__getitem__, self._sample)
            arrays = (partial(shown.astype, self._dtype), view.view, sample)
            self._reporter.report(Step(phase, len(self._history), float(progress), cost, rank, *arrays))
            if self._reporter.stopped:
                self._stop.set()
            if self._reporter.stopped or not waiting:
                return

    @property
    def _rank(self) -> int | None:
        is_open = self._options is self._plan.options and "rank" in self._plan.to_choose
        return None if is_open else getattr(self._options, "rank", None)

    def _copy(self, rows: slice) -> None:
        if not self._stop.is_set():
            self._out[rows] = self._input.raster.data[rows]
            memory.let_go(self._out, self._input.data)

    def _survey(self) -> Shared:
        """Weigh each tile's work, and learn what all tiles share."""
        for cell in self._cells.values():
            if not self._stop.is_set():
                cell.weight = self._weigh(cell.core)
                memory.let_go(self._input.data)

        def go_on() -> bool:
            return not self._stop.is_set()

        def hear(progress: float) -> bool:
            self._surveyed = progress
            return go_on()

        shared = survey(self._plan, hear)
        for name in self._plan.to_choose:
            problems = Fit.of(self._mosaic, self._method, None, replace(shared, whole=None)).problems
            search = search_for(name, self._method, self._options, problems)
            all(go_on() for _ in search.run())
            self._options = changed(self._options, name, search.best)
        if not self._is_cube:
            presets = (
                *self._input.presets,
                *fill_large_holes(replace(self._plan, options=self._options), shared, go_on),
            )
            self._input = replace(self._input, presets=presets)
        return shared

    @cached_property
    def _mosaic(self) -> Scene:
        return mosaic(self._input, mosaic_squares(self._input))

    def _weigh(self, core: Box) -> float:
        """Zero, if there is surely nothing to do."""
        checked, part = self._input, self._input.data[core]
        if checked.fix != "holes":
            return 1.0
        share = float(sum(np.count_nonzero(marks := part_of(mask, core)) / marks.size for mask in checked.masks))
        if not share and (part.dtype.kind == "f" or checked.fill_nodata or checked.raster.times is not None):
            share = float(checked.scene(core).holes.mean())
        return 1.0 if share and self._is_cube else share and share + 0.003

    def _repair(self, cell: _GridCell, shared: Shared) -> None:
        margin, shape = self._margin, self._input.data.shape
        while not self._stop.is_set():
            tile = Tile(cell.core, widen(cell.core, margin, shape))
            scene = self._with_neighbours(cell, tile, self._input.scene(tile.window))
            if not scene.holes[tile.inner].any() and (scene.fix == "holes" or not scene.known[tile.inner].any()):
                cell.progress = 1.0
                return
            if scene.known.any() or any(preset.pixels.any() for preset in scene.presets) or margin >= _FURTHEST:
                self._fit(cell, tile, self._with_borrowed(scene, tile), replace(shared, box=tile.window))
                if not scene.known.any() and not scene.presets:
                    cell.warnings = (*cell.warnings, _FAR_FROM_KNOWN)
                return
            margin *= 2  # Deep inside a hole.

    def _with_borrowed(self, scene: Scene, tile: Tile) -> Scene:
        """If a band has holes and next to nothing known, squares from all over the data are added to learn from."""
        scarce = borrowing.scarce_bands(scene)
        if scarce.any() and not scene.presets and (scarce & self._mosaic.known.any((0, 1))).any():
            scene = borrowing.with_mosaic(scene, self._mosaic, apart=self._method.on_dates)
        if self._source and scene.holes.any():
            scene = borrowing.with_source(scene, tile.window, self._input, self._source)
        return scene

    def _with_neighbours(self, cell: _GridCell, tile: Tile, scene: Scene) -> Scene:
        """The scene, with the pixels that earlier neighbours have filled as known, and no holes far from the core."""
        pixels, data, (top, left) = in_all_channels(scene.holes | ~scene.known), None, (p.start for p in tile.window)
        settled = np.zeros(scene.data.shape, bool)
        for down, across in product((-1, 0, 1), repeat=2):
            other = self._cells.get((cell.place[0] + down, cell.place[1] + across))
            if other is None or other.colour >= cell.colour or other.future is None:
                continue
            rows, columns = (
                slice(max(0, part.start - start), part.stop - start)
                for part, start in zip(other.core, (top, left), strict=True)
            )
            if (
                pixels[rows, columns].any()
                and (filled := scene.holes[rows, columns] & pixels[rows, columns, None]).any()
            ):
                other.future.result()
                data = scene.data.copy() if data is None else data
                np.copyto(data[rows, columns], as_cube(self._out)[tile.window][rows, columns], where=filled)
                settled[rows, columns] |= filled
                scene.known[rows, columns] |= filled
                scene.holes[rows, columns] &= ~filled
        if scene.fix == "holes":
            rows, columns = widen(tile.inner, _FILLED_BEYOND, scene.shape)
            scene.holes[: rows.start] = scene.holes[rows.stop :] = False
            scene.holes[:, : columns.start] = scene.holes[:, columns.stop :] = False
        return scene if data is None else replace(scene, data=data, settled=settled)

    def _fit(self, cell: _GridCell, tile: Tile, scene: Scene, shared: Shared) -> None:
        if self._stop.is_set():  # A neighbour may have been left unfilled.
            return
        fit = Fit.of(scene, self._method, None, shared)
        for state in fit.states(self._options):
            cell.progress, cell.cost = min(state.progress, 0.99), state.cost
            if self._stop.is_set():
                return
        as_cube(self._out)[cell.core] = state.repaired[tile.inner]
        cell.piece = state.piece(tile.inner, cell.core, keep_sizes=scene.fix == "holes")
        memory.let_go(self._out, self._input.data)
        cell.details, cell.warnings = (tile, state.details()), tuple(state.warnings())
        cell.findings = tuple(state.findings())
        cell.progress = 1.0

    def _result(self, repaired: np.ndarray) -> Result:
        cells, stopped = self._cells.values(), self._reporter.stopped
        notes = list(dict.fromkeys(note for cell in cells for note in cell.warnings))[:3]
        rank, findings = self._rank, [finding for cell in cells for finding in cell.findings]
        if not self._method.has_stages:
            findings = self._plan.findings_of_a_fit(rank)
        if stopped:
            findings.append(account.STOPPED)
            notes.append("The run was stopped, so the tiles that it had not finished are as they were.")
        pieces = tuple(cell.piece for cell in cells if cell.piece)
        changes = Changes(pieces, self._input.data, as_cube(repaired), self._dtype)
        return Result(
            self._method.name,
            rank,
            self._input.fix,
            tuple(self._history),
            stopped,
            tuple(notes),
            repaired,
            self._details(),
            changes,
            findings=account.merged(findings, repaired.dtype),
        )

    def _details(self) -> dict[str, Any]:
        found = [cell.details for cell in self._cells.values() if cell.details]
        details: dict[str, Any] = {"tiles": len(found)}
        for name, kind in self._method.details.items():
            parts = [(tile, each[name]) for tile, each in found if name in each]
            if parts and (merged := kind.merge(parts, self._input.data.shape)) is not None:
                details[name] = merged
        return details
