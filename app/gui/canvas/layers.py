"""The input with its mask, the repair, the corruptions, and what changed, kept current. Drawn off-thread."""

import numpy as np
from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QColor

from rankfill.engine.arrays.boxes import WHOLE, Box
from rankfill.engine.arrays.raster import MOST_COLOUR_CHANNELS
from rankfill.gui.controllers.healer import Healer
from rankfill.gui.controllers.runner import Runner
from rankfill.gui.session import Session
from rankfill.gui.widgets.sheets import Layer, Overlay, PictureSheet
from rankfill.model.document.checklist import stage_name
from rankfill.model.masks.layer import MaskLayer, in_bands
from rankfill.model.presentation import display, maps
from rankfill.model.runs.execution import Update

_COLOURS = {
    "mask": QColor(255, 45, 120, 150),
    "healing": QColor(255, 45, 120, 110),
    "protect": QColor(40, 200, 130, 80),
    "holes": QColor(150, 110, 255, 150),
    "preview": QColor(255, 210, 40, 190),
}
_QUICK = 1_000_000  # Pixels that can be drawn on the window's thread.


class Layers(QObject):
    changed = Signal()

    def __init__(self, session: Session, runner: Runner, healer: Healer) -> None:
        super().__init__(session)
        self._session, self._healer, self._runner = session, healer, runner
        self.input, self.repaired, self.corruptions = Layer("Input"), Layer("Repaired"), Layer("Corruptions")
        self._original, self.changes = Layer("Original"), Layer("What changed")
        self._change_kind: str | None = None  # While that layer is on show.
        self.colours = dict(_COLOURS)
        self._workers = {name: session.worker() for name in ("input", "repaired", "corruptions", "changes", "original")}
        self._live: np.ndarray | None = None
        self._inset: tuple[Box, np.ndarray] | None = None
        self._overlaid = self._is_choosing = False
        session.opened.connect(self._reset)
        session.input_ready.connect(self._draw_input)
        session.patched.connect(self._patch_input)
        session.mask_changed.connect(lambda box: self._mark("mask", session.document.mask, box))
        session.protect_changed.connect(lambda box: self._mark("protect", session.document.protect, box))
        healer.waiting_changed.connect(lambda box: self._mark("healing", healer.waiting, box))
        session.damage_changed.connect(self._caption)
        session.runs_changed.connect(self._draw_run)
        session.bands_changed.connect(self._draw_all)
        session.stage_changed.connect(self._draw_changes)
        runner.started.connect(self._caption)
        runner.updated.connect(self._take_update)
        runner.ended.connect(self._end_live)

    def overlay_corruptions(self, overlaid: bool) -> None:
        self._overlaid = overlaid
        self._draw_corruptions()

    def show_changes(self, kind: str | None) -> None:
        if kind != self._change_kind:
            self._change_kind = kind
            self._draw_changes()

    def colour_mask(self, colour: QColor) -> None:
        self.colours["mask"] = colour
        if overlay := self.input.overlays.get("mask"):
            overlay.recolour(colour)
        self.changed.emit()

    def hide_mask(self, hidden: bool) -> None:
        self._session.hidden_overlays = ("mask", "holes", "protect") if hidden else ()
        self._caption()

    def preview(self, plane: np.ndarray | None) -> None:
        """Show what a threshold would add to the mask."""
        self._set_overlay("preview", None if plane is None else Overlay(plane, _COLOURS["preview"]))

    def show_inset(self, inset: tuple[Box, np.ndarray] | None) -> None:
        self._inset, shown, bands = inset, self._session.document.display, self._session.bands
        self.input.inset = inset and (inset[0], PictureSheet(shown.picture(inset[1], bands)))
        self._caption()

    def hold_original(self, held: bool) -> None:
        """The input with no mask on it; or, once a pass is accepted, the file as it was opened."""
        session = self._session
        session.original = None
        if held and not session.document.passes:
            session.original = Layer("Original", self.input.image)
        elif held:
            session.original, document, bands = self._original, session.document, session.bands
            if self._original.image is None:
                self._workers["original"].submit(
                    lambda: PictureSheet(document.display.picture(document.raster.data, bands)), self._keep_original
                )
        session.view_changed.emit()

    def _keep_original(self, image: PictureSheet) -> None:
        self._original.image = image
        self._session.view_changed.emit()

    def _set_overlay(self, name: str, overlay: Overlay | None) -> None:
        for layer in (self.input, self.repaired, self.corruptions) if name == "protect" else (self.input,):
            layer.overlays.pop(name, None)
            if overlay is not None:
                layer.overlays[name] = overlay
        self.changed.emit()

    def _reset(self) -> None:
        self._live = self._inset = None
        for layer in (self.input, self.repaired, self.corruptions, self.changes, self._original):
            layer.image, layer.overlays, layer.legend, layer.inset = None, {}, "", None
        self._draw_masks()

    def _draw_all(self) -> None:
        self._workers["original"].drop()
        self._original.image = None
        self._draw_masks()
        self._draw_input()
        self._draw_run()
        self.show_inset(self._inset)

    def _draw_masks(self) -> None:
        document = self._session.document
        for name, layer in (("mask", document.mask), ("protect", document.protect), ("healing", self._healer.waiting)):
            self._mark(name, layer, WHOLE)

    def _mark(self, name: str, layer: MaskLayer, box: Box) -> None:
        overlay, bands = self.input.overlays.get(name), self._session.bands
        if not layer.share:
            self._set_overlay(name, None)
        else:
            if overlay is None:  # Then this box is all that there is.
                overlay = Overlay.blank(self._session.input.data.shape[:2], self.colours[name])
                self._set_overlay(name, overlay)
            overlay.update(box, in_bands(layer.within(box), bands))
        self._caption()

    def _draw_input(self) -> None:
        source, shown, bands = self._session.document.input, self._session.document.display, self._session.bands

        def draw() -> tuple[PictureSheet, Overlay | None]:
            holes = source.with_holes(None)
            overlay = None if holes is None else Overlay(in_bands(holes, bands), _COLOURS["holes"])
            return PictureSheet(shown.picture(source.raster.data, bands)), overlay

        def show(drawn: tuple[PictureSheet, Overlay | None]) -> None:
            self.input.image = drawn[0]
            self._set_overlay("holes", drawn[1])

        self._workers["input"].submit(draw, show)

    def _patch_input(self, box: Box) -> None:
        part = self._session.input.data[box]
        if self.input.image is None or self._workers["input"].busy or part.shape[0] * part.shape[1] > _QUICK:
            self._draw_input()
        elif part.size:
            self.input.image.update(box, self._session.document.display.picture(part, self._session.bands))
        self._caption()

    def _take_update(self, update: Update) -> None:
        if self._is_choosing != (update.phase == "rank"):
            self._is_choosing = not self._is_choosing
            self._caption()
        if update.preview is not None and update.preview is not self._live:
            self._live = update.preview
            self._draw_repaired()

    def _end_live(self) -> None:
        self._is_choosing = False
        self._caption()
        if self._live is not None:
            self._live = None
            self._draw_repaired()

    def _draw_run(self) -> None:
        self._draw_repaired()
        self._draw_corruptions()
        self._draw_changes()

    def _draw_changes(self) -> None:
        run, kind, bands = self._session.document.current, self._change_kind, self._session.bands
        request, result = (run.kept.request, run.result) if run and run.kept else (None, None)
        stage = self._session.stage

        def draw() -> tuple[PictureSheet | None, str]:
            if not (kind and request and result):
                return None, ""
            if stage:
                picture, legend = maps.drawn_stage(stage, request.input.raster, result.changes)
            elif kind == "uncertainty":
                picture, legend = maps.drawn_uncertainty(result.changes, bands)
            else:
                picture, legend = maps.drawn(kind, request.input.raster, result.repaired, request.holes, bands)
            return PictureSheet(picture), legend

        def show(drawn: tuple[PictureSheet | None, str]) -> None:
            self.changes.image, self.changes.legend = drawn
            self._caption()

        self._workers["changes"].submit(draw, show)

    def _draw_repaired(self) -> None:
        run, shown, bands = self._session.document.current, self._session.document.display, self._session.bands
        data = self._live if self._live is not None else run.result.repaired if run and run.result else None

        def show(image: PictureSheet | None) -> None:
            self.repaired.image = image
            self._caption()

        self._workers["repaired"].submit(
            lambda: None if data is None else PictureSheet(shown.picture(data, bands)), show
        )

    def _draw_corruptions(self) -> None:
        run, shown, bands = self._session.document.current, self._session.document.display, self._session.bands
        result, overlaid = run and run.result, self._overlaid

        def draw() -> tuple[PictureSheet | None, str]:
            if not result:
                return None, ""
            plane = maps.corruptions(result.changes, bands)
            if overlaid:
                picture, scale = display.overlaid(shown.picture(result.repaired, bands), plane), ""
            else:
                picture, full = display.signed_map(plane)
                scale = f", {display.describe_scale(full)}"
            where = " in any band" if result.changes.data.shape[2] > MOST_COLOUR_CHANNELS else ""
            return PictureSheet(picture), f"Orange is above the fit{where}, blue below{scale}" if plane.any() else ""

        def show(drawn: tuple[PictureSheet | None, str]) -> None:
            self.corruptions.image, self.corruptions.legend = drawn
            self._caption()

        self._workers["corruptions"].submit(draw, show)

    def _caption(self) -> None:
        document = self._session.document
        run = document.current
        extras = ["with test damage"] * (not document.input.damage.is_none) + ["previewed in the frame"] * bool(
            self._inset
        )
        extras += ["with the mask hidden (Q)"] * bool(self._session.hidden_overlays)
        self.input.caption = ", ".join(["Input, mended" if document.passes else "Input", *extras])
        if run is None:
            state = ": waiting for the run" if self._runner.running else ": press Run"
        elif run.result is None:
            state = ": not kept, to save memory. Run it again"
        else:
            state = (
                ", before your last change" if document.is_outdated(run) else ", stopped early" if run.stopped else ""
            )
        outcome = "Unchanged: the same as the input" if run and run.changed_nothing else "Repaired"
        if self._live is not None or (self._runner.running and run is None):
            self.repaired.caption = "Choosing the rank…" if self._is_choosing else "Repairing…"
        else:
            self.repaired.caption = f"{outcome}{state}"
        self.corruptions.caption = f"Corruptions{state}"
        self.changes.caption = f"{maps.KINDS[self._change_kind or 'changed']}{state}"
        if stage := self._session.stage:
            where = ", in any band" if document.display.has_bands else ""
            self.changes.caption = f"Changed by one stage: {stage_name(stage)}{where}{state}"
        if run and run.result:
            found = run.detection.describe() if run.detection else f"{run.settings.method} does not look for any"
            self.corruptions.caption += f"\n{found}"
        self.changed.emit()
