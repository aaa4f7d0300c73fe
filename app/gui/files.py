"""Opening and exporting. The disk is touched off-thread, and a failure leaves the open work as it was."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from rankfill.engine.formats import files, mask_files
from rankfill.engine.raster import Raster
from rankfill.gui import dialogs
from rankfill.gui.session import Session
from rankfill.model import comparison, export, figures, table
from rankfill.model.document import Document
from rankfill.model.request import check_reference
from rankfill.model.samples import Sample

Then = Callable[[], object]


class Files(QObject):
    def __init__(self, session: Session, window: QWidget) -> None:
        super().__init__(session)
        self._session, self._window = session, window
        self._disk = session.lane(newest_only=False)
        self._disk.failed.connect(lambda: session.status.emit(""))
        self._folder = Path.cwd()

    def choose_document(self) -> None:
        dialogs.choose_file(self._window, "Open a picture or a cube", self._folder, self.open)

    def open(self, path: Path) -> None:
        self._session.status.emit(f"Opening {path.name}…")
        self._disk.submit(partial(Document.open, path), self._switch)

    def open_sample(self, sample: Sample) -> None:
        self._disk.submit(sample.open, self._switch)

    def after_saving_mask(self, then: Then) -> None:
        """Go on at once if no painted mask would be lost, and otherwise ask."""
        if not (self._session.has_document and self._session.document.mask.unsaved):
            then()
            return
        answers: dict[str, Then] = {"Save mask…": partial(self.save_mask, then), "Discard": then}
        dialogs.ask(self._window, f"The mask on {self._session.document.name} is not saved.", answers)

    def _switch(self, document: Document) -> None:
        def switch() -> None:
            self._folder = document.folder or self._folder
            self._session.open(document)

        self._session.status.emit("")
        self.after_saving_mask(switch)

    def choose_mask(self) -> None:
        dialogs.choose_file(self._window, "Load a mask: white is missing", self._folder, self.load_mask)

    def load_mask(self, path: Path) -> None:
        document = self._session.document

        def take(mask: np.ndarray) -> None:
            if document is self._session.document:
                document.mask.replace(mask)
                document.mask.mark_saved(document.mask.position)
                if warning := mask_files.inversion_warning(mask):
                    self._session.noted.emit(warning)

        self._disk.submit(partial(mask_files.read_mask, path, document.raster.data.shape), take)

    def choose_reference(self) -> None:
        dialogs.choose_file(self._window, "Load a clean copy to score against", self._folder, self.load_reference)

    def load_reference(self, path: Path) -> None:
        document = self._session.document
        self._disk.submit(lambda: check_reference(files.read(path), document.raster), document.set_reference)

    def save_mask(self, then: Then | None = None, with_test_holes: bool = False) -> None:
        document = self._session.document
        mask, source, position = document.mask.values.copy(), document.input, document.mask.position
        with_test_holes &= not source.damage.is_none

        def content(path: Path) -> Raster:
            own = mask[..., 0] if mask.shape[2] == 1 else mask
            whole = source.with_holes(own) if with_test_holes else None
            return mask_files.mask_raster(path, own if whole is None else whole, document.raster.data.shape)

        def saved() -> None:
            document.mask.mark_saved(position)
            if then:
                then()

        suffix = ".tif" if with_test_holes and not document.display.is_photo else export.mask_suffix(mask)
        self._export("mask", suffix, content, saved, mask_files.SUFFIXES)

    def export_repaired(self) -> None:
        raster, run = self._session.document.raster, self._session.document.current
        if result := run and run.result:
            self._export("repaired", files.lossless_suffix(raster), lambda path: raster.with_data(result.repaired))

    def export_corruptions(self) -> None:
        document = self._session.document
        if result := document.current and document.current.result:
            suffix = ".png" if document.display.is_photo else files.lossless_suffix(document.raster)
            self._export(
                "corruptions", suffix, lambda path: export.corruption_map(path, document.raster, result.sparse)
            )

    def export_input(self) -> None:
        source = self._session.document.input
        self._export("damaged", files.lossless_suffix(source.opened), lambda path: source.raster)

    def export_table(self) -> None:
        document = self._session.document
        rows = [{"file": document.name, **table.row(run)} for run in document.runs]
        self._export_report("runs", (".csv",), lambda path: table.write_csv(path, rows))

    def export_figure(self, views: Callable[[], list[comparison.View]]) -> None:
        document = self._session.document
        tiles = partial(comparison.tiles, list(document.compared), views(), document.display, self._session.bands)
        self._export_report(
            "comparison", figures.SUFFIXES, lambda path: figures.write_grid(path, document.name, tiles())
        )

    def _export_report(self, what: str, suffixes: tuple[str, ...], write: Callable[[Path], None]) -> None:
        def chosen(path: Path) -> None:
            self._disk.submit(partial(write, path), lambda _: self._written(path))

        self._choose_target(what, suffixes[0], chosen, suffixes)

    def _choose_target(self, what: str, suffix: str, then: Callable[[Path], object], suffixes: tuple[str, ...]) -> None:
        suggestion = self._folder / export.suggested_name(self._session.document.name, what, suffix)
        dialogs.choose_target(self._window, f"Export: {what}", suggestion, then, suffixes)

    def _written(self, path: Path, then: Then | None = None) -> None:
        self._folder = path.parent
        self._session.status.emit(f"Wrote {path}")
        if then:
            then()

    def _export(
        self,
        what: str,
        suffix: str,
        content: Callable[[Path], Raster],
        then: Then | None = None,
        suffixes: tuple[str, ...] = (),
    ) -> None:
        """Choose a name, ask about anything that would be lost or overwritten unseen, and write."""

        def prepare(path: Path) -> tuple[Path, Raster, list[str]]:
            raster = content(path)
            others = [target for target in files.check_target(path, raster) if target != path and target.exists()]
            doubts = [export.loss_warning(path, raster), *(f"{other.name} will be replaced too." for other in others)]
            return path, raster, list(filter(None, doubts))

        def confirm(prepared: tuple[Path, Raster, list[str]]) -> None:
            path, raster, doubts = prepared
            if doubts:
                dialogs.ask(self._window, " ".join(doubts), {"Export anyway": partial(write, path, raster)})
            else:
                write(path, raster)

        def write(path: Path, raster: Raster) -> None:
            self._session.status.emit(f"Writing {path.name}…")
            self._disk.submit(partial(files.write, path, raster), lambda _: self._written(path, then))

        self._choose_target(what, suffix, lambda path: self._disk.submit(partial(prepare, path), confirm), suffixes)
