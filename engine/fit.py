"""A method at work on all of a scene's problems, and its state as whole arrays in the data's units."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from rankfill.engine import units
from rankfill.engine.kernels.pool import Pool
from rankfill.engine.layout import Layout, lay_out
from rankfill.engine.methods.base import Iterate, Method, Options, Phase, Problem, within
from rankfill.engine.pieces import Piece
from rankfill.engine.raster import Box
from rankfill.engine.scene import Scene


@dataclass(frozen=True, eq=False)
class State:
    """The latest iterate of each problem. Arrays have three axes, and are built when first asked for."""

    scene: Scene
    layout: Layout
    scale: float
    shapes: tuple[tuple[int, ...], ...]
    iterates: tuple[Iterate, ...]
    pool: Pool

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
        standard = self.layout.join([iterate.estimate() for iterate in self.iterates])
        estimate = np.empty(standard.shape, standard.dtype)

        def rescale(rows: slice) -> None:
            with np.errstate(over="ignore"):
                np.multiply(standard[rows], self.scale, out=estimate[rows])

        self.pool.rows(rescale, standard.shape)
        return estimate

    @cached_property
    def outliers(self) -> np.ndarray:
        if not any(iterate.outliers for iterate in self.iterates):
            return np.zeros(self.scene.data.shape, bool)
        parts = [
            iterate.outliers() if iterate.outliers else np.zeros(shape, bool)
            for iterate, shape in zip(self.iterates, self.shapes, strict=True)
        ]
        outliers = self.layout.join(parts)
        return outliers if self.scene.frozen is None else outliers & ~self.scene.frozen

    @cached_property
    def repaired(self) -> np.ndarray:
        return self.scene.compose(self.estimate, self.outliers if self.scene.fix == "defects" else None)

    def piece(self, inner: Box, place: Box, keep_sizes: bool) -> Piece:
        """What was found within `inner`, which lies at `place` in the whole data."""
        outliers, marks = self.outliers[inner], self.iterates[0].destriped
        destriped = self.layout.join([marks()])[inner] & outliers if marks and outliers.any() else None
        sizes = None
        if keep_sizes:
            with np.errstate(over="ignore"):
                sizes = (self.scene.data[inner][outliers] - self.estimate[inner][outliers]).astype(self.estimate.dtype)
        return Piece.of(place, self.scene.holes[inner], outliers, destriped, sizes)

    def details(self) -> dict[str, Any]:
        """The method's own findings: each a list, when there is more than one matrix."""
        found = [self.layout.restore(index, iterate.details()) for index, iterate in enumerate(self.iterates)]
        return found[0] if len(found) == 1 else {name: [each[name] for each in found] for name in found[0]}


@dataclass(frozen=True)
class Shared:
    """What all the problems of one repair have in common."""

    scale: float
    dtype: np.dtype
    seed: int
    pool: Pool
    prior: Any = None


@dataclass(frozen=True, eq=False)
class Fit:
    scene: Scene
    layout: Layout
    scale: float
    problems: list[Problem]
    method: Method

    @classmethod
    def of(cls, scene: Scene, method: Method, layout_name: str | None, shared: "Shared") -> "Fit":
        layout = lay_out(scene, layout_name)
        values = np.zeros(scene.data.shape, shared.dtype)
        shared.pool.rows(
            lambda at: units.to_standard(scene.data[at], scene.known[at], shared.scale, values[at]), values.shape
        )
        parts = zip(layout.split(values), layout.split(scene.known), strict=True)
        problems = [Problem(values, known, shared.seed, shared.pool) for values, known in parts]
        if not method.on_matrices:
            holes = layout.split(scene.holes)[0]
            problems = [replace(problems[0], fix=scene.fix, holes=holes, scale=shared.scale, prior=shared.prior)]
        return cls(scene, layout, shared.scale, problems, method)

    def states(self, options: Options) -> Iterator[State]:
        """Advance all the problems in step, so that a live view shows every channel improving together."""
        runs = [self.method.run(problem, within(options, problem)) for problem in self.problems]
        latest = [next(run) for run in runs]
        shapes = tuple(problem.values.shape for problem in self.problems)
        while True:
            yield State(self.scene, self.layout, self.scale, shapes, tuple(latest), self.problems[0].pool)
            fresh = [next(run, None) for run in runs]
            if not any(fresh):
                return
            latest = [new or old for new, old in zip(fresh, latest, strict=True)]
