"""The plan of a repair in which sound values are hidden too."""

from dataclasses import replace

import numpy as np

from rankfill.engine.arrays.raster import Raster
from rankfill.engine.driver.layout import matrix_shape
from rankfill.engine.driver.plan import Plan, plan
from rankfill.engine.driver.scene import Scene


def trial_of(planned: Plan, scene: Scene, to_fill: np.ndarray) -> Plan:
    """`scene` is a sample of the plan's data. Its other holes stay unknown, but no time is spent on filling them."""
    source, settings = planned.input.raster, replace(planned.settings, fix="holes", fill_nodata=False)
    raster = Raster(scene.data, wavelengths=source.wavelengths, times=source.times)
    options = {name: value for name, value in settings.options.items() if name != "max_uncertainty"}
    if settings.rank and planned.layout:
        settings = replace(settings, rank=min(settings.rank, *matrix_shape(planned.layout, scene.data.shape)))
    if planned.method.grain:
        options[planned.method.grain] = False
    trial = plan(raster.with_metadata(origin=source.metadata.origin), to_fill, replace(settings, options=options))
    return replace(trial, input=replace(trial.input, ignored=~scene.known & ~to_fill))
