"""What an empty window offers: the samples, and a way to open a file."""

from functools import cache, partial

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QIcon, QImage, QPixmap
from PySide6.QtWidgets import QToolButton, QWidget

from rankfill.gui.controllers.opener import Opener
from rankfill.gui.session import Session
from rankfill.gui.widgets import controls
from rankfill.gui.widgets.qt import make
from rankfill.gui.widgets.sheets import picture_image
from rankfill.model.document.samples import SAMPLES, Sample

_SIDE = 132


class Welcome(QWidget):
    def __init__(self, session: Session, opener: Opener) -> None:
        super().__init__()
        self.cards: dict[str, QToolButton] = {}
        worker, cards = session.worker(newest_only=False), []
        for sample in SAMPLES:
            card = make(QToolButton, objectName="card", text=sample.title, toolTip=f"Open this sample. {sample.about}.")
            card.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
            card.setIconSize(QSize(_SIDE, _SIDE))
            card.setFixedSize(_SIDE + 24, _SIDE + 50)
            card.clicked.connect(lambda _=False, sample=sample: opener.open_sample(sample))
            worker.submit(partial(_thumbnail, sample), partial(_set_icon, card))
            about = controls.note(sample.about)
            about.setAlignment(Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignTop)
            about.setFixedSize(_SIDE + 24, 44)
            self.cards[sample.title] = card
            cards.append(controls.column(card, about))
        button = controls.button("Open a file…", "A photo, a cube or a project", opener.choose, primary=True)
        button.setMinimumSize(150, 34)
        lines = (
            controls.label("Repair a photo or a hyperspectral cube", "title"),
            controls.label("Drop a file here, or start with a sample and press Run.", "note"),
        )
        rows = [controls.row(None, line, None) for line in lines]
        half = -(-len(cards) // 2)
        shelves = (controls.row(None, *part, None, spacing=14) for part in (cards[:half], cards[half:]))
        shelf = controls.column(*shelves, margins=(0, 16, 0, 0), spacing=0)
        self.setLayout(controls.column(None, *rows, shelf, controls.row(None, button, None), None, spacing=8))


@cache
def _thumbnail(sample: Sample) -> QImage:
    picture = sample.picture()
    side = min(picture.shape[:2])
    top, left = ((length - side) // 2 for length in picture.shape[:2])
    square = picture_image(picture[top : top + side, left : left + side])
    return square.scaled(2 * _SIDE, 2 * _SIDE, mode=Qt.TransformationMode.SmoothTransformation)


def _set_icon(card: QToolButton, image: QImage) -> None:
    card.setIcon(QIcon(QPixmap.fromImage(image)))
