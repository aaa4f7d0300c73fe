"""Light and dark colours, icons in those colours, and the remembered choice between them."""

from dataclasses import asdict, dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path
from string import Template

from PySide6.QtCore import QObject, QSettings, Qt, Signal
from PySide6.QtGui import QColor, QIcon, QPainter, QPalette, QPixmap
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QApplication, QWidget

CHOICES = ("system", "light", "dark")
SETTINGS_VERSION = 1
_RESOURCES = Path(str(files("rankfill.resources")))


@dataclass(frozen=True)
class Colours:
    window: str
    panel: str
    field: str
    canvas: str
    border: str
    hover: str
    selected: str
    text: str
    muted: str
    disabled: str
    accent: str
    line: str
    second_line: str
    error: str
    notice: str


LIGHT = Colours(
    window="#f3f4f7",
    panel="#fbfbfd",
    field="#ffffff",
    canvas="#dfe2e8",
    border="#d5d9e0",
    hover="#eceef3",
    selected="#e0eafe",
    text="#1c2230",
    muted="#5c6577",
    disabled="#aab0bc",
    accent="#2f6fed",
    line="#2f6fed",
    second_line="#0c8f6a",
    error="#fddedb",
    notice="#fff3d1",
)
DARK = Colours(
    window="#191b20",
    panel="#212329",
    field="#2b2e36",
    canvas="#121317",
    border="#393d47",
    hover="#343842",
    selected="#283a5e",
    text="#e6e9ef",
    muted="#9ba3b2",
    disabled="#5c626e",
    accent="#3b78f0",
    line="#6ea3ff",
    second_line="#3fd0a4",
    error="#5a2626",
    notice="#453a1a",
)


def user_settings() -> QSettings:
    return QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "rankfill", "rankfill")


class Theme(QObject):
    changed = Signal()

    def __init__(self, settings: QSettings, parent: QObject) -> None:
        super().__init__(parent)
        self._settings = settings
        stored = settings.value("theme")
        self.choice = stored if stored in CHOICES else "system"
        self.colours = LIGHT
        QApplication.styleHints().colorSchemeChanged.connect(self._apply)
        self._apply()

    def choose(self, choice: str) -> None:
        self.choice = choice
        self._settings.setValue("version", SETTINGS_VERSION)
        self._settings.setValue("theme", choice)
        self._apply()

    def dress(self, window: QWidget) -> None:
        """Give a window the style sheet, now and at each change. Qt builds it twice as fast if this comes last."""

        def apply() -> None:
            template = Template((_RESOURCES / "style.qss").read_text("utf-8"))
            window.setStyleSheet(template.substitute(asdict(self.colours), icons=(_RESOURCES / "icons").as_posix()))

        self.changed.connect(apply)
        apply()

    def icon(self, name: str) -> QIcon:
        return QIcon(_icon(name, self.colours))

    def _apply(self) -> None:
        system_is_dark = QApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
        self.colours = DARK if self.choice == "dark" or (self.choice == "system" and system_is_dark) else LIGHT
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        if application.style().name() != "fusion":
            application.setStyle("Fusion")
        if application.palette() != (palette := _palette(self.colours)):
            application.setPalette(palette)
        self.changed.emit()


@cache
def _icon(name: str, colours: Colours) -> QIcon:
    drawing, icon = (_RESOURCES / "icons" / f"{name}.svg").read_text("utf-8"), QIcon()
    for mode, colour in ((QIcon.Mode.Normal, colours.text), (QIcon.Mode.Disabled, colours.disabled)):
        for side in (20, 40, 80):
            pixmap = QPixmap(side, side)
            pixmap.fill(Qt.GlobalColor.transparent)
            with QPainter(pixmap) as painter:
                QSvgRenderer(drawing.replace("currentColor", colour).encode()).render(painter)
            icon.addPixmap(pixmap, mode)
    return icon


def _palette(colours: Colours) -> QPalette:
    role, palette = QPalette.ColorRole, QPalette(QColor(colours.field), QColor(colours.window))
    for text in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(text, QColor(colours.text))
        palette.setColor(QPalette.ColorGroup.Disabled, text, QColor(colours.disabled))
    others = {role.Base: colours.field, role.Highlight: colours.accent, role.PlaceholderText: colours.muted}
    for each, colour in {**others, role.HighlightedText: "white", role.AlternateBase: colours.panel}.items():
        palette.setColor(each, QColor(colour))
    return palette
