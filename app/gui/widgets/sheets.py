"""What a pane draws: pictures, and masks in one colour, each at several sizes. Any thread may make one."""

import math
from dataclasses import dataclass, field

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QImage, QPainter

from rankfill.engine.arrays.boxes import Box
from rankfill.model.presentation.pyramid import Pyramid


def picture_image(picture: np.ndarray) -> QImage:
    """An (H, W, 3) uint8 array in the format that Qt draws fastest."""
    height, width, _ = picture.shape
    image = QImage(np.ascontiguousarray(picture).data, width, height, 3 * width, QImage.Format.Format_RGB888)
    return image.convertToFormat(QImage.Format.Format_RGB32)


class Sheet:
    """Its images share the pyramid's memory, so a change needs no copy."""

    def __init__(self, pyramid: Pyramid, kind: QImage.Format) -> None:
        self._pyramid = pyramid
        self._images = [
            QImage(level.view(np.uint8).data, level.shape[1], len(level), level[0].nbytes, kind)
            for level in self._pyramid.levels
        ]

    @property
    def values(self) -> np.ndarray:
        return self._pyramid.levels[0]

    def draw(self, painter: QPainter, seen: QRectF, zoom: float) -> None:
        """Only the part in view: Qt's fixed-point scaling drifts over a large, magnified picture."""
        level = min(max(self._level(-math.log2(zoom)), 0), len(self._images) - 1)
        image, size = self._images[level], 2**level
        part = QRectF(seen.topLeft() / size, seen.size() / size).toAlignedRect() & image.rect()
        if not part.isEmpty():
            painter.drawImage(QRectF(part.topLeft() * size, part.size() * size), image, part)

    def _level(self, halvings: float) -> int:
        return math.floor(halvings)


class PictureSheet(Sheet):
    def __init__(self, picture: np.ndarray) -> None:
        super().__init__(Pyramid(_words(picture)), QImage.Format.Format_RGB32)

    def update(self, box: Box, picture: np.ndarray) -> None:
        self._pyramid.update(box, _words(picture))


def _words(picture: np.ndarray) -> np.ndarray:
    image = picture_image(picture)
    return np.frombuffer(image.constBits(), np.uint8).reshape(*picture.shape[:2], 4).copy()


class Overlay(Sheet):
    def __init__(self, plane: np.ndarray, colour: QColor, is_blank: bool = False) -> None:
        super().__init__(
            Pyramid(plane if is_blank else np.array(plane, order="C"), is_blank), QImage.Format.Format_Indexed8
        )
        self.recolour(colour)

    def recolour(self, colour: QColor) -> None:
        for image in self._images:
            image.setColorTable([0, colour.rgba()])

    @classmethod
    def blank(cls, shape: tuple[int, ...], colour: QColor) -> "Overlay":
        return cls(np.zeros(shape, bool), colour, is_blank=True)

    def update(self, box: Box, plane: np.ndarray) -> None:
        self._pyramid.update(box, plane)

    def _level(self, halvings: float) -> int:
        """No smaller than the screen's pixels, or a thin line would fall between them."""
        return math.ceil(halvings)


@dataclass
class Layer:
    caption: str
    image: PictureSheet | None = None
    overlays: dict[str, Overlay] = field(default_factory=dict)
    legend: str = ""
    inset: tuple[Box, PictureSheet] | None = None
