"""The repairs as layers for an editor: each is opaque where it changed a pixel, and clear everywhere else."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from rankfill.engine.arrays.boxes import WHOLE, Box, bounds
from rankfill.engine.arrays.metadata import Metadata, PhotoMetadata
from rankfill.engine.arrays.raster import Raster, as_cube
from rankfill.engine.errors import RankfillError
from rankfill.engine.formats import files
from rankfill.engine.formats.base import PlacedLayer
from rankfill.model.document.document import Document
from rankfill.model.passes import change
from rankfill.model.passes.passes import Pass

LAYER_SUFFIXES = (".png", ".tif")


class Handover:
    """Of the repair that is on show. It is made on the document's thread, and any thread may use it."""

    def __init__(self, document: Document) -> None:
        run = document.current if document.current and document.current.result else None
        self._scan, self._outcome = document.raster, document.outcome()
        self._passes = run.passes if run else document.passes
        self._last = run.made_by if run else None

    @property
    def layer_suffix(self) -> str:
        return ".png" if files.lossless_suffix(self._scan) == ".png" else ".tif"

    def layer(self, path: Path) -> Raster:
        """All the passes as one layer of the scan's size, to be written to this file."""
        if "alpha" not in (kind := files.format_for(path)).keeps or kind.lossy:
            raise RankfillError(f"{kind.name} cannot hold an exact, transparent layer. Choose PNG or TIFF.")
        after = self._outcome().data
        if not (changed := _changed(self._scan.data, after)).any():
            raise RankfillError("No pixel differs from the scan, so the layer would be empty. Repair something first.")
        return self._over_nothing(after, changed, WHOLE)

    def write_layers(self, path: Path) -> None:
        files.write_layers(path, self._layers(), self._outcome())

    def _layers(self) -> Iterator[PlacedLayer]:
        """One at a time, since there may be hundreds. A pass that changed nothing has none."""
        yield PlacedLayer("Scan", self._scan)
        values = self._scan.data.copy()
        for number, accepted in enumerate(self._passes, 1):
            before = values[box := change.extent(accepted.change)].copy()
            change.apply(accepted.change, values)
            yield from self._placed(_title(number, accepted.made_by), before, values[box], box[1].start, box[0].start)
        if self._last:
            yield from self._placed(_title(len(self._passes) + 1, self._last), values, self._outcome().data, 0, 0)

    def _placed(self, name: str, before: np.ndarray, after: np.ndarray, left: int, top: int) -> Iterator[PlacedLayer]:
        if box := bounds(changed := _changed(before, after)):
            yield PlacedLayer(name, self._over_nothing(after, changed, box), left + box[1].start, top + box[0].start)

    def _over_nothing(self, after: np.ndarray, changed: np.ndarray, box: Box) -> Raster:
        """With only the metadata that says how the values look."""
        values, own = after[box].copy(), self._scan.metadata
        values[~changed[box]] = 0
        opaque = np.iinfo(values.dtype).max if values.dtype.kind in "iu" else 1
        if own.photo.bits:
            opaque = min(opaque, 2**own.photo.bits - 1)
        looks = {name: getattr(own.photo, name) for name in ("icc", "dpi", "png_chunks", "bits")}
        metadata = Metadata(colours=own.colours, photo=replace(PhotoMetadata(), **looks))
        return Raster(values, alpha=changed[box] * values.dtype.type(opaque), metadata=metadata)


def _changed(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    return np.any(as_cube((before != after) & (after == after)), 2)


def _title(number: int, made_by: Pass) -> str:
    what = made_by.retouch.stage if made_by.retouch else "restore" if made_by.restore else made_by.settings.method
    return f"Pass {number}: {what}"
