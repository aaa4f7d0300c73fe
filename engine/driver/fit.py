"""A method at work on all of a scene's problems, and its state as whole arrays in the data's units."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from rankfill.engine.arrays import units
from rankfill.engine.arrays.boxes import Box
from rankfill.engine.arrays.changes import Piece, by_stage
from rankfill.engine.driver.layout import AsGiven, Layout, lay_out
from rankfill.engine.driver.plan import Shared
from rankfill.engine.driver.scene import SampleIndex, Scene
from rankfill.engine.methods.base import (
    ArrayProblem,
    GivenProblem,
    Iterate,
    Method,
    Options,
    Phase,
    Placement,
    Problem,
    within,
)
from rankfill.engine.methods.findings import Finding


@dataclass(frozen=True, eq=False)
class State:
    """The latest iterate of each problem. Arrays have three axes, and are built when first asked for."""

    fit: "Fit"
    iterates: tuple[Iterate, ...]

    @property
    def phase(self) -> Phase:
        return "start" if all(iterate.phase == "start" for iterate in self.iterates) else "fit"

    @property
    def cost(self) -> float:
        return float(sum(iterate.cost for iterate in self.iterates))

    @property
    def progress(self) -> float:
        return sum(iterate.progress for iterate in self.iterates) / len(self.iterates)

    @cached_property
    def estimate(self) -> np.ndarray:
        standard = self.fit.layout.join([iterate.estimate(None) for iterate in self.iterates])
        estimate = np.empty(standard.shape, standard.dtype)

        def rescale(rows: slice) -> None:
            with np.errstate(over="ignore"):
                np.multiply(standard[rows], self.fit.scale, out=estimate[rows])

        self.fit.problems[0].pool.rows(rescale, standard.shape)
        return estimate

    @cached_property
    def outliers(self) -> np.ndarray:
        if not any(iterate.outliers for iterate in self.iterates):
            return np.zeros(self.fit.scene.data.shape, bool)
        parts = [
            iterate.outliers(None) if iterate.outliers else np.zeros(problem.values.shape, bool)
            for iterate, problem in zip(self.iterates, self.fit.problems, strict=True)
        ]
        outliers = self.fit.layout.join(parts)
        return outliers if self.fit.scene.frozen is None else outliers & ~self.fit.scene.frozen

    @cached_property
    def repaired(self) -> np.ndarray:
        return self.fit.scene.compose(self.estimate, self.outliers if self.fit.scene.fix == "defects" else None)

    def warnings(self) -> list[str]:
        return [*self.fit.layout.warnings(), *dict.fromkeys(note for each in self.iterates for note in each.warnings)]

    def piece(self, inner: Box, place: Box, keep_sizes: bool) -> Piece:
        """What was found within `inner`, which lies at `place` in the whole data."""
        outliers, marks = self.outliers[inner], self.iterates[0].destriped
        corrected = marks() if marks and outliers.any() else None
        destriped = None if corrected is None else self.fit.layout.join([corrected])[inner] & outliers
        sizes = None
        if keep_sizes:
            with np.errstate(over="ignore"):
                sizes = (self.fit.scene.data[inner][outliers] - self.estimate[inner][outliers]).astype(
                    self.estimate.dtype
                )
        scene = self.fit.scene
        claims = {stage: self.fit.layout.join([own])[inner] for stage, own in self.iterates[0].claims().items()}
        replaced = outliers if destriped is None else outliers & ~destriped
        changed = by_stage(scene.data[inner], self.repaired[inner], scene.holes[inner], replaced, claims)
        piece = Piece.of(place, scene.holes[inner], outliers, destriped, sizes, claims, changed)
        if (errors := self.iterates[0].uncertainty()) is None:
            return piece
        return replace(piece, errors=(errors[inner][scene.holes[inner]] * self.fit.scale).astype(np.float32))

    def findings(self) -> list[Finding]:
        return [finding for each in self.iterates for finding in each.findings]

    def details(self) -> dict[str, Any]:
        """The method's own findings: each a list, when there is more than one matrix."""
        found = [dict(self._restored(index)) for index in range(len(self.iterates))]
        return found[0] if len(found) == 1 else {name: [each[name] for each in found] for name in found[0]}

    def _restored(self, index: int) -> Iterator[tuple[str, Any]]:
        lines = self.fit.layout.lines(index)
        for name, value in self.iterates[index].details().items():
            kind = self.fit.method.details[name]
            yield name, value if kind.axis is None else kind.restore(value, lines[kind.axis])


class Probe:
    """Reads the repair at a fixed sample of values, without building any whole array."""

    def __init__(self, fit: "Fit", index: SampleIndex) -> None:
        self._scene, self._terms, self._scale = fit.scene.sample(index), fit.layout.trace(*index), fit.scale

    def repaired(self, state: State) -> np.ndarray:
        scene = self._scene
        estimate, outliers = np.zeros(scene.shape), np.zeros(scene.shape, bool)
        for iterate, terms in zip(state.iterates, self._terms, strict=True):
            estimate += np.bincount(terms.targets, iterate.estimate(terms.at) * terms.weights, len(estimate))
            if scene.fix == "defects" and iterate.outliers:
                outliers[terms.targets[iterate.outliers(terms.at)]] = True
        with np.errstate(over="ignore"):
            return scene.compose(estimate * self._scale, outliers & scene.known)


@dataclass(frozen=True, eq=False)
class Fit:
    scene: Scene
    layout: Layout
    scale: float
    problems: list[Problem]
    method: Method

    @classmethod
    def of(cls, scene: Scene, method: Method, layout_name: str | None, shared: Shared) -> "Fit":
        if method.plugin:
            return cls(scene, AsGiven(scene), 1.0, [_as_given(scene, shared)], method)
        known, unfilled = scene.known, scene.holes
        if scene.presets:
            known, unfilled = known.copy(), unfilled.copy()
        values = np.zeros(scene.data.shape, shared.dtype)
        shared.pool.rows(
            lambda at: units.to_standard(scene.data[at], scene.known[at], shared.scale, values[at]), values.shape
        )
        for box, pixels, preset in scene.presets:
            settled = pixels[..., None] & unfilled[box]
            values[box][settled], known[box][settled], unfilled[box][settled] = (
                preset[settled] / shared.scale,
                True,
                False,
            )
        layout = (
            AsGiven(scene) if method.on_dates else lay_out(replace(scene, known=known, holes=unfilled), layout_name)
        )
        parts = zip(layout.split(values), layout.split(known), strict=True)
        problems = [Problem(values, known, shared.seed, shared.pool) for values, known in parts]
        if not method.on_matrices:
            holes, bands = layout.split(unfilled)[0], layout.lines(0)["bands"].kept
            dates = bands // scene.bands_per_date if scene.bands_per_date else None
            settled = known & ~scene.known if scene.presets else None
            if scene.settled is not None:
                settled = scene.settled if settled is None else settled | scene.settled
            problems = [
                ArrayProblem(
                    **vars(problems[0]),
                    fix=scene.fix,
                    holes=holes,
                    scale=shared.scale,
                    source=scene.source,
                    dates=dates,
                    times=scene.times if method.on_dates else None,
                    settled=None if settled is None else layout.split(settled)[0],
                    placement=Placement(shared.whole, shared.box, bands) if shared.whole else None,
                    prior=shared.prior,
                )
            ]
        return cls(scene, layout, shared.scale, problems, method)

    def states(self, options: Options) -> Iterator[State]:
        """Advance all the problems in step, so that a live view shows every channel improving together."""
        runs = [self.method.run(problem, within(options, problem)) for problem in self.problems]
        latest = [next(run) for run in runs]
        while True:
            yield State(self, tuple(latest))
            fresh = [next(run, None) for run in runs]
            if not any(fresh):
                return
            latest = [new or old for new, old in zip(fresh, latest, strict=True)]


def _as_given(scene: Scene, shared: Shared) -> GivenProblem:
    """Nothing under the mask is passed on, since with test damage that is the reference."""
    values, known, holes = np.zeros(scene.data.shape), scene.known.copy(), scene.holes.copy()
    np.copyto(values, scene.data, where=known)
    for box, pixels, preset in scene.presets:
        settled = pixels[..., None] & holes[box]
        values[box][settled], known[box][settled], holes[box][settled] = preset[settled], True, False
    is_whole = scene.data.dtype.kind != "f"
    return GivenProblem(
        values, known, shared.seed, shared.pool, shape=scene.shape, holes=holes, fix=scene.fix, is_whole=is_whole
    )
