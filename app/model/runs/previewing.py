"""Try settings on a part of the picture, with the noise and impulses that were measured on the whole."""

from collections.abc import Callable
from dataclasses import replace

from rankfill.engine.arrays.boxes import Box
from rankfill.engine.driver.plan import Shared
from rankfill.engine.repair import survey_whole
from rankfill.model.runs.execution import execute
from rankfill.model.runs.replaying import cropped
from rankfill.model.runs.request import Request
from rankfill.model.runs.run import Run


class Trials:
    """It keeps the last survey, which a change of strength or of the part does not outdate."""

    def __init__(self) -> None:
        self._last: tuple[object, Shared] | None = None

    def run(self, request: Request, box: Box, go_on: Callable[[], bool]) -> Run:
        shared = self._survey(request, go_on)
        return execute(
            replace(cropped(request, box), shared=shared and replace(shared, box=box)), lambda update: go_on()
        )

    def _survey(self, request: Request, go_on: Callable[[], bool]) -> Shared | None:
        if not request.plan.method.strengths or request.plan.input.fix != "all":
            return None
        options = {
            name: value for name, value in request.settings.options.items() if name not in request.plan.method.strengths
        }
        key = request.input.version, request.mask_revision, replace(request.settings, options=options)
        if self._last and self._last[0] == key:
            return self._last[1]
        shared = survey_whole(request.plan, go_on)
        self._last = (key, shared) if go_on() else None
        return shared
