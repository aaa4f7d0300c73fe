"""What is learnt once from all the data, so that its tiles, or a preview of a part, agree with the whole."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rankfill.engine.arrays import memory, units
from rankfill.engine.driver.fit import Fit
from rankfill.engine.driver.plan import Plan, Shared
from rankfill.engine.driver.scene import CheckedInput, Scene
from rankfill.engine.methods.base import ArrayProblem, Placement

_MOSAIC, _SQUARE = 7, 64  # Squares along each side of the mosaic, and pixels along each side of those.


def survey(plan: Plan, go_on: Callable[[], bool]) -> Shared:
    """The scale and the method's prior. Of large data, they come from squares all over it."""
    checked, method = plan.input, plan.method
    scene = mosaic(checked) if plan.tiled else checked.whole()
    scale, dtype = units.standard_scale(scene.data, scene.known), units.working_dtype(checked.data)
    shared = Shared(scale, dtype, plan.settings.seed, plan.pool, placement=Placement(checked.data.shape))
    if method.survey and checked.fix != "holes":
        problem = Fit.of(scene, method, None, shared).problems[0]
        assert isinstance(problem, ArrayProblem)
        for prior in method.survey(problem, plan.options):
            shared = replace(shared, prior=prior)
            if not go_on():
                break
    return shared


def mosaic(checked: CheckedInput) -> Scene:
    height, width, bands = checked.data.shape
    down, across = (min(side, _SQUARE if bands <= 16 else 8) for side in (height, width))
    corners = np.random.default_rng(0).integers((height - down + 1, width - across + 1), size=(10 * _MOSAIC**2, 2))
    scenes = (checked.scene((slice(top, top + down), slice(left, left + across))) for top, left in corners.tolist())
    found = [scene for _, scene in zip(range(_MOSAIC**2), (s for s in scenes if s.known.any()), strict=False)]
    if not found:  # What is known is rare, so look everywhere.
        strips = (checked.scene((rows, slice(0, width))) for rows in memory.strips(checked.data.shape))
        known = next((strip for strip in strips if strip.known.any()), None)
        if known is None:
            raise checked.nothing_known()
        return known
    found = (found * _MOSAIC**2)[: _MOSAIC**2]
    data, known_values, holes = (
        np.vstack([np.hstack([getattr(each, name) for each in found[row::_MOSAIC]]) for row in range(_MOSAIC)])
        for name in ("data", "known", "holes")
    )
    return replace(
        found[0], data=data, shape=data.shape, known=known_values, holes=holes, frozen=None, presets=(), source=None
    )
