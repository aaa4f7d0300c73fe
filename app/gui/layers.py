"""Keeps the three pictures current: the input with its mask, the repair, and the corruptions. Drawn off-thread."""

import numpy as np
from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QColor, QImage

from rankfill.gui.pane import Layer, Overlay, picture_image
from rankfill.gui.runner import Runner
from rankfill.gui.session import Session
from rankfill.model import display
from rankfill.model.mask import Window, in_bands
from rankfill.model.runs import Update

_MASK, _TEST_HOLES, _PREVIEW = QColor(255, 45, 120, 150), QColor(150, 110, 255, 150), QColor(255, 210, 40, 190)


class Layers(QObject):
    changed = Signal()

    def __init__(self, session: Session, runner: Runner) -> None:
        super().__init__(session)
        self._session = session
        self.input, self.repaired, self.corruptions = Layer("Input"), Layer("Repaired"), Layer("Corruptions")
        self._lanes = {name: session.lane() for name in ("input", "repaired", "corruptions")}
        self._live: np.ndarray | None = None
        self._overlaid = False
        session.opened.connect(self._reset)
        session.input_ready.connect(self._draw_input)
        session.mask_changed.connect(self._update_mask)
        session.damage_changed.connect(self._caption)
        session.runs_changed.connect(self._draw_run)
        session.bands_changed.connect(self._draw_all)
        runner.updated.connect(self._take_update)
        runner.ended.connect(self._end_live)

    def overlay_corruptions(self, overlaid: bool) -> None:
        self._overlaid = overlaid
        self._draw_corruptions()

    def preview(self, plane: np.ndarray | None) -> None:
        """Show what a threshold would add to the mask."""
        self._set_overlay("preview", None if plane is None else Overlay(plane, _PREVIEW))

    def _set_overlay(self, name: str, overlay: Overlay | None) -> None:
        self.input.overlays.pop(name, None)
        if overlay is not None:
            self.input.overlays[name] = overlay
        self.changed.emit()

    def _reset(self) -> None:
        self._live = None
        for layer in (self.input, self.repaired, self.corruptions):
            layer.image, layer.overlays, layer.legend = None, {}, ""
        self._draw_mask()

    def _draw_all(self) -> None:
        self._draw_mask()
        self._draw_input()
        self._draw_run()

    def _draw_mask(self) -> None:
        self._set_overlay("mask", Overlay(in_bands(self._session.document.mask.values, self._session.bands), _MASK))

    def _update_mask(self, window: Window) -> None:
        self.input.overlays["mask"].plane[window] = in_bands(
            self._session.document.mask.values[window], self._session.bands
        )
        self._caption()

    def _draw_input(self) -> None:
        source, shown, bands = self._session.document.input, self._session.document.display, self._session.bands

        def draw() -> tuple[QImage, Overlay | None]:
            holes = source.with_holes(None)
            overlay = None if holes is None else Overlay(in_bands(holes, bands), _TEST_HOLES)
            return picture_image(shown.picture(source.raster.data, bands)), overlay

        def show(drawn: tuple[QImage, Overlay | None]) -> None:
            self.input.image = drawn[0]
            self._set_overlay("holes", drawn[1])

        self._lanes["input"].submit(draw, show)

    def _take_update(self, update: Update) -> None:
        if update.preview is not None and update.preview is not self._live:
            self._live = update.preview
            self._draw_repaired()

    def _end_live(self) -> None:
        if self._live is not None:
            self._live = None
            self._draw_repaired()

    def _draw_run(self) -> None:
        self._draw_repaired()
        self._draw_corruptions()

    def _draw_repaired(self) -> None:
        run, shown, bands = self._session.document.current, self._session.document.display, self._session.bands
        data = self._live if self._live is not None else run.result.repaired if run and run.result else None

        def show(image: QImage | None) -> None:
            self.repaired.image = image
            self._caption()

        self._lanes["repaired"].submit(
            lambda: None if data is None else picture_image(shown.picture(data, bands)), show
        )

    def _draw_corruptions(self) -> None:
        run, shown, bands = self._session.document.current, self._session.document.display, self._session.bands
        result, overlaid = run and run.result, self._overlaid

        def draw() -> tuple[QImage | None, str]:
            if not result:
                return None, ""
            plane = display.strongest(result.sparse, bands)
            if overlaid:
                picture, scale = display.overlaid(shown.picture(result.repaired, bands), plane), ""
            else:
                picture, full = display.signed_map(plane)
                scale = f", {display.describe_scale(full)}"
            return picture_image(picture), f"Orange is above the fit, blue below{scale}" if plane.any() else ""

        def show(drawn: tuple[QImage | None, str]) -> None:
            self.corruptions.image, self.corruptions.legend = drawn
            self._caption()

        self._lanes["corruptions"].submit(draw, show)

    def _caption(self) -> None:
        document = self._session.document
        run = document.current
        self.input.caption = "Input" if document.input.damage.is_none else "Input, with test damage"
        if run is None:
            state = ": press Run"
        elif run.result is None:
            state = ": not kept, to save memory. Run it again"
        else:
            state = (
                ", before your last change" if document.is_outdated(run) else ", stopped early" if run.stopped else ""
            )
        self.repaired.caption = "Repairing…" if self._live is not None else f"Repaired{state}"
        self.corruptions.caption = f"Corruptions{state}"
        if run and run.result:
            found = run.detection.describe() if run.detection else f"{run.settings.method} does not look for any"
            self.corruptions.caption += f"\n{found}"
        self.changed.emit()
