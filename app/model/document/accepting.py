"""Make a run's result the document's new input."""

from msgspec import structs

from rankfill.engine.arrays.masks import check_mask
from rankfill.model.document.document import Document
from rankfill.model.passes import change
from rankfill.model.passes.passes import Accepted
from rankfill.model.passes.rules import Pixels
from rankfill.model.passes.steering import Steering
from rankfill.model.runs.run import Run


class Accepting:
    """Made on the document's thread. `prepare` is the slow part, for any thread, and `finish` is for the document's."""

    def __init__(self, document: Document, run: Run) -> None:
        assert run.kept is not None
        self._document, self._run, self._request = document, run, run.kept.request
        self._result, self._made_by = document.result_of(run), document.pass_of(run)

    def prepare(self) -> "Accepting":
        before = self._request.input.opened.data
        self._accepted = Accepted.of(self._made_by, before, self._result())
        self._inverse = change.inverse(self._accepted.change, before)
        return self

    def finish(self) -> bool:
        """False if the input has changed meanwhile."""
        document, run, mask = self._document, self._run, self._request.mask
        if document.passes != run.passes:
            return False
        with document.history.together():
            if run.mask_revision == document.mask.revision:
                document.mask.clear()
                document.steer(Steering())
            elif mask is not None:  # What was painted since stays.
                document.mask.apply(
                    structs.replace(Pixels.of(check_mask(mask, document.raster.data.shape)), erase=True)
                )
            document.accept(self._accepted, self._inverse, self._result().repaired)
        return True
