"""A picture that another program made, as a run that can be scored and compared."""

import math
from dataclasses import replace
from pathlib import Path

from rankfill.engine import plugins
from rankfill.engine.driver.settings import Settings
from rankfill.engine.errors import readable
from rankfill.engine.formats import files
from rankfill.engine.methods.findings import Finding
from rankfill.engine.repair import carry_out
from rankfill.model.passes.passes import IMPORTED, Pass
from rankfill.model.runs.request import Request, check_alike
from rankfill.model.runs.run import Kept, Run, Timing


def imported_run(request: Request, path: Path) -> Run:
    """All the picture's values are taken, as the answer to this request."""
    picture, name = files.read(path), readable(path.name)
    check_alike(picture, request.input.raster, name, "a picture")
    request = replace(request, settings=Settings(fix="all", fill_nodata=request.settings.fill_nodata))
    planned = plugins.answered(request.plan, IMPORTED + name, picture.data)
    findings = (
        Finding("holes", f"Took the values in the holes from {name}."),
        Finding("noise", f"Took every other value from {name}, which differs there too."),
    )
    result = replace(carry_out(planned), findings=findings)
    kept = Kept(request, result)
    return Run(
        Pass(
            planned.settings, request.input.damage, request.rules, facts=request.input.facts, steering=request.steering
        ),
        request.input.passes,
        request.mask_revision,
        Timing(math.nan, 0.0, 0.0),
        False,
        (*picture.metadata.origin.notes, *result.warnings),
        [],
        kept.assess(request.protect, request.protect_revision),
        kept,
    )
