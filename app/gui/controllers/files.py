"""Loading masks and references, and exporting. The disk is touched off-thread."""

from collections.abc import Callable
from functools import partial
from itertools import starmap
from pathlib import Path

import numpy as np
from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from rankfill.engine.arrays.boxes import Box
from rankfill.engine.arrays.raster import Raster
from rankfill.engine.errors import RankfillError
from rankfill.engine.formats import files, mask_files
from rankfill.gui.background import Then
from rankfill.gui.controllers.marker import Marker
from rankfill.gui.dialogs import prompts
from rankfill.gui.session import Session
from rankfill.model.checks import markup, report, spectra
from rankfill.model.comparisons import figures, panes, table
from rankfill.model.document.handover import LAYER_SUFFIXES, Handover
from rankfill.model.document.source import stamp_of
from rankfill.model.passes import flags
from rankfill.model.runs import accounts, export
from rankfill.model.runs.request import check_reference

Contents = dict[Path, Raster]


class Files(QObject):
    def __init__(self, session: Session, marker: Marker, window: QWidget) -> None:
        super().__init__(session)
        self._marker = marker
        self._session, self._window = session, window
        self._disk = session.worker(newest_only=False)
        self._disk.failed.connect(lambda: session.status.emit(""))

    def choose_mask(self) -> None:
        prompts.choose_file(self._window, "Load a mask: white is missing", self._session.folder, self.load_mask)

    def load_mask(self, path: Path) -> None:
        document = self._session.document

        def read() -> tuple[np.ndarray, list[str]]:
            raster = files.read(path)
            mask = mask_files.mask_in(raster, path, document.raster.data.shape, document.raster.metadata.geo.place)
            return mask, list(filter(None, [*raster.metadata.origin.notes, mask_files.inversion_warning(mask)]))

        def take(found: tuple[np.ndarray, list[str]]) -> None:
            mask, notes = found
            if document is self._session.document:
                self._marker.stop()
                document.mask.replace(mask)
                document.written.mask = document.mask.edits
                if notes:
                    self._session.noted.emit(" ".join(notes))

        self._disk.submit(read, take)

    def choose_reference(self) -> None:
        prompts.choose_file(
            self._window, "Load a clean copy to score against", self._session.folder, self.load_reference
        )

    def load_reference(self, path: Path) -> None:
        document = self._session.document
        self._disk.submit(lambda: check_reference(files.read(path), document.raster), document.set_reference)

    def save_mask(self) -> None:
        """The mask as it is on show."""
        document = self._session.document
        if (mask := document.mask.snapshot()) is not None:
            self._export_mask(lambda: mask, export.mask_suffix(mask))
        elif document.passes:
            self._session.failed.emit("Nothing is masked now. File > Export > Mask writes what the passes filled.")
        else:
            self._session.failed.emit("Nothing is masked, so there is no mask to save.")

    def export_mask(self) -> None:
        """With the test damage's holes, and what the accepted passes filled."""
        document = self._session.document
        may_differ_by_band = not document.display.is_photo and (document.passes or not document.input.damage.is_none)
        self._export_mask(
            document.whole_mask(), ".tif" if may_differ_by_band else export.mask_suffix(document.mask.values)
        )

    def _export_mask(self, build: Callable[[], np.ndarray], suffix: str) -> None:
        document = self._session.document

        def content(path: Path) -> Contents:
            if not (mask := build()).any():
                raise RankfillError("Nothing is masked, and no pass has filled anything, so there is no mask to write.")
            return {path: mask_files.mask_raster(path, mask, document.raster.data.shape)}

        done = partial(setattr, document.written, "mask", document.mask.edits)
        self._export("mask", suffix, content, done, mask_files.SUFFIXES)

    def export_repaired(self, with_flags: bool = False) -> None:
        document = self._session.document
        outcome, run = document.outcome(), document.current
        result = document.result_of(run) if run and run.result else None
        source, passes = document.raster, run.passes if run and result else document.passes

        def content(path: Path) -> Contents:
            if not with_flags:
                return {path: outcome()}
            cube = export.flag_cube(
                source, flags.of_passes(passes, result().changes if result else None, source.data.shape)
            )
            return {
                export.flags_path(path): export.recorded(cube, run.settings, result()) if run and result else cube,
                path: outcome(),
            }

        self._export("repaired", files.lossless_suffix(source), content, document.exporter())

    def export_with_uncertainty(self) -> None:
        document = self._session.document
        if not (document.current and document.current.result):
            return
        outcome, result, source = document.outcome(), document.result_of(document.current), document.raster

        def content(path: Path) -> Contents:
            return {
                export.companion_path(path, "uncertainty"): export.uncertainty_map(source, result()),
                path: outcome(),
            }

        self._export("repaired", files.lossless_suffix(source), content, document.exporter())

    def export_layer(self) -> None:
        document = self._session.document
        handover, done = Handover(document), document.exporter()
        self._export("layer", handover.layer_suffix, lambda path: {path: handover.layer(path)}, done, LAYER_SUFFIXES)

    def export_layers(self) -> None:
        document = self._session.document
        self._export_report("layers", (files.LAYERED_SUFFIX,), Handover(document).write_layers, document.exporter())

    def export_dates(self) -> None:
        document = self._session.document
        outcome, suffix = document.outcome(), export.date_suffix(document.raster)
        done = document.exporter()
        first = export.suggested_name(document.raster.metadata.origin.dates[0], "repaired", suffix)

        def content(path: Path) -> Contents:
            return export.by_date(outcome(), path.parent, suffix)

        def chosen(folder: Path) -> None:
            self._write(folder / first, content, done, is_named=False)

        prompts.choose_folder(self._window, "Export a file for each date", self._session.folder, chosen)

    def export_corruptions(self) -> None:
        document = self._session.document
        if document.current and document.current.result:
            result = document.result_of(document.current)
            suffix = ".png" if document.display.is_photo else files.lossless_suffix(document.raster)
            self._export(
                "corruptions",
                suffix,
                lambda path: {path: export.corruption_map(path, document.raster, result().sparse)},
            )

    def export_input(self) -> None:
        self._session.document.lend()
        source = self._session.document.input
        self._export("damaged", files.lossless_suffix(source.opened), lambda path: {path: source.raster})

    def export_table(self) -> None:
        document = self._session.document
        rows = [
            {"file": document.name, **table.row(run), "differs_in": text}
            for run, text in zip(document.runs, table.differences(document.runs), strict=True)
        ]
        self._export_report("runs", (".csv",), lambda path: table.write_csv(path, rows), self._comparison_exporter())

    def export_spectra(self, boxes: list[Box]) -> None:
        run, source = self._session.document.current, self._session.input
        repaired = source.with_data(run.result.repaired) if run and run.result else None
        rows = spectra.rows(source, repaired, boxes)
        self._export_report("spectra", (".csv",), lambda path: table.write_csv(path, rows))

    def export_report(self) -> None:
        """Of the comparison, if that is on show; otherwise of the repair, with all its passes."""
        document = self._session.document
        source, compared, run, outcome = document.raster, list(document.compared), document.current, document.outcome()
        result = document.result_of(run) if run and run.result else None
        passes, comparing = (
            run.passes if run and result else document.passes,
            self._session.comparing and bool(compared),
        )
        made = [each.made_by for each in passes] + ([document.pass_of(run)] if run and result else [])
        given = run.kept.request.input if run and run.kept and not passes else None

        def write(path: Path) -> None:
            if comparing:
                rows, title = [table.row(each) for each in compared], f"Methods compared on {document.name}"
                text = report.of_comparison(source, compared, rows, checksums=document.checksums)
            else:
                done = flags.of_passes(passes, result().changes if result else None, source.data.shape)
                notes = [*source.metadata.origin.notes, *(run.notes() if run else ())]
                told = [accounts.of_accepted(each) for each in passes] + ([result().account] if result else [])
                before = given.raster if given else source
                repair = report.Repair(source, before, outcome().data, made, done, run, notes, told)
                text = report.of_repair(repair, checksums=document.checksums)
                title = markup.title_of(document.name, not accounts.changed(*told))
            markup.write(path, title, [text])

        self._export_report("report", (".html",), write, self._comparison_exporter() if comparing else None)

    def _comparison_exporter(self) -> Then:
        document = self._session.document
        return partial(setattr, document.written, "comparison", tuple(document.compared))

    def export_figure(self, views: list[panes.View], zoom: panes.Zoom | None) -> None:
        document = self._session.document
        rows = partial(panes.figure_rows, list(document.compared), views, document.display, self._session.bands)
        self._export_report(
            "comparison",
            figures.SUFFIXES,
            lambda path: figures.write_grid(path, document.name, rows(), zoom),
            self._comparison_exporter(),
        )

    def export_plot(self, write: Callable[[Path], None]) -> None:
        self._export_report("sweep", figures.SUFFIXES, write)

    def _export_report(
        self, what: str, suffixes: tuple[str, ...], write: Callable[[Path], None], then: Then | None = None
    ) -> None:
        def chosen(path: Path) -> None:
            self._disk.submit(partial(write, path), lambda _: self._written(path, then))

        self._choose_target(what, suffixes[0], chosen, suffixes)

    def _choose_target(self, what: str, suffix: str, then: Callable[[Path], object], suffixes: tuple[str, ...]) -> None:
        suggestion = self._session.folder / export.suggested_name(self._session.document.name, what, suffix)
        prompts.choose_target(self._window, f"Export: {what}", suggestion, then, suffixes)

    def _written(self, path: Path, then: Then | None = None) -> None:
        self._session.folder = path.parent
        self._session.status.emit(f"Wrote {path}")
        for source in (each for each in self._session.document.on_disk if each == path.resolve()):
            self._session.document.on_disk[source] = stamp_of(source)
        if then:
            then()
        self._session.exported.emit()

    def _export(
        self,
        what: str,
        suffix: str,
        content: Callable[[Path], Contents],
        then: Then | None = None,
        suffixes: tuple[str, ...] = (),
    ) -> None:
        self._choose_target(what, suffix, lambda path: self._write(path, content, then), suffixes)

    def _write(
        self, path: Path, content: Callable[[Path], Contents], then: Then | None = None, is_named: bool = True
    ) -> None:
        """Ask about anything that would be lost or overwritten unseen, and write. A dialog asks about a named file."""

        def prepare(path: Path) -> tuple[Path, Contents, list[str]]:
            contents = content(path)
            targets = [target for each in contents.items() for target in files.check_target(*each)]
            own = {target for each in contents for target in files.format_for(each).files(each)}
            others = [
                f"{target.name} will be replaced too."
                if target in own
                else f"{target.name} describes the old file, and will be replaced or deleted."
                for target in targets
                if (target != path or not is_named) and target.exists()
            ]
            return path, contents, list(filter(None, [export.loss_warning(path, contents[path]), *others]))

        def confirm(prepared: tuple[Path, Contents, list[str]]) -> None:
            path, contents, doubts = prepared
            if doubts:
                prompts.ask(self._window, " ".join(doubts), {"Export anyway": partial(write, path, contents)})
            else:
                write(path, contents)

        def write(path: Path, contents: Contents) -> None:
            self._session.status.emit(f"Writing {path.name}…")
            self._disk.submit(lambda: list(starmap(files.write, contents.items())), lambda _: self._written(path, then))

        self._disk.submit(partial(prepare, path), confirm)
