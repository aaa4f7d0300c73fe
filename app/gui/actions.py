"""Every action, with its menu, tip and shortcut, in one table."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from PySide6.QtCore import QObject
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMenu

from rankfill.gui import keys, theme
from rankfill.gui.canvas.tool_groups import JOBS
from rankfill.gui.canvas.tool_kinds import TOOLS
from rankfill.gui.dialogs import prompts
from rankfill.gui.dialogs.facts import FactsDialog
from rankfill.model.document.samples import SAMPLES
from rankfill.model.passes.steering import Steering
from rankfill.model.recipes import snippets

if TYPE_CHECKING:
    from rankfill.gui.window import MainWindow

_WITHOUT_DOCUMENT = ("open", "roll", "stack", "paste", "quit", "shortcuts", "plugin")
_OF_A_ROLL = ("previous frame", "next frame", "approve", "approve all", "approved", "find scans")


class Entry(NamedTuple):
    name: str
    text: str
    tip: str
    slot: Callable[[], object]
    keys: str = ""  # Several are parted by spaces.


def _table(w: "MainWindow") -> dict[str, list[Entry | str | None]]:
    """A name stands for a submenu, and None for a separator."""
    session, files, tools, camera, repair = w.session, w.files, w.tools, w.viewer.camera, w.repair_panel

    def mask(name: str, shortcut: str = "") -> Entry:
        button = w.mask_panel.buttons[name]
        return Entry(name.lower(), name, button.toolTip(), button.click, shortcut)

    def tool(name: str) -> Entry:
        return Entry(name, name.title(), TOOLS[name].tip, partial(tools.choose, name), TOOLS[name].key)

    return {
        "&File": [
            Entry("open", "Open…", "Open a picture, a cube or a project", w.opener.choose, "Ctrl+O"),
            Entry("roll", "Open folder as a roll…", "Its pictures become a filmstrip", w.opener.choose_roll),
            Entry("stack", "Open folder as a stack…", "Its pictures become the bands of a cube", w.opener.choose_stack),
            *("Recent", "Samples", None),
            Entry("save", "Save project", "Save the work, to go on later", w.projects.save, "Ctrl+S"),
            Entry("save as", "Save project as…", "Save the work under a new name", w.projects.save_as, "Ctrl+Shift+S"),
            *("Export", None),
            Entry(
                "folder",
                "Apply to folder…",
                "Repair every file the same way, for review",
                lambda: w.opener.apply_to_folder(repair.settings()),
            ),
            Entry("quit", "Quit", "Close the window", w.close, "Ctrl+Q"),
        ],
        "Export": [
            Entry("repaired", "Repaired…", "Export the repaired data", files.export_repaired, "Ctrl+E"),
            Entry(
                "with flags",
                "Repaired, with a flag cube…",
                "Also what was done to each value",
                partial(files.export_repaired, True),
            ),
            Entry(
                "with uncertainty",
                "Repaired, with its uncertainty…",
                "Also each fill's standard error",
                files.export_with_uncertainty,
            ),
            Entry("layer", "The repairs as a layer…", "Transparent, to lay over the scan", files.export_layer),
            Entry("layers", "Layered file…", "The scan and each pass, for GIMP or Krita", files.export_layers),
            Entry("approved", "Approved frames…", "The roll's, into a folder", w.rolls.choose_export),
            Entry("by date", "Repaired, a file for each date…", "The stack, split again", files.export_dates),
            Entry("mask", "Mask…", "The mask, with all that the accepted passes filled", files.export_mask),
            Entry("corruptions", "Corruption map…", "Data minus fit", files.export_corruptions),
            Entry("damaged", "Input with test damage…", "The damaged data", files.export_input),
            None,
            Entry("recipe", "Recipe…", "The rules and settings, for `rankfill repair --recipe`", w.sharing.save_recipe),
            Entry("report", "Report…", "One HTML file on this repair, or on the comparison", files.export_report),
            Entry("table", "Table of runs…", "Every run's figures, as CSV", files.export_table),
            Entry(
                "figure",
                "Comparison figure…",
                "The compared runs as a labelled grid, at the zoom on show",
                partial(w.export_figure, as_inset=False),
            ),
            Entry(
                "insets",
                "Figure with insets…",
                "The compared runs whole, each with the part on show enlarged in a corner",
                partial(w.export_figure, as_inset=True),
            ),
        ],
        "&Edit": [
            Entry("undo", "Undo", "Undo", w.undo, "Ctrl+Z"),
            Entry("redo", "Redo", "Redo", lambda: session.document.history.redo(), "Ctrl+Shift+Z Ctrl+Y"),
            None,
            Entry(
                "copy", "Copy picture", "Copy the repair as it is shown, in 8 bits", w.sharing.copy_picture, "Ctrl+C"
            ),
            Entry("paste", "Paste picture", "Open the picture on the clipboard", w.opener.paste, "Ctrl+V"),
            Entry(
                "command",
                "Copy as command",
                "A command that repeats this run",
                partial(w.sharing.copy_text, snippets.command),
            ),
            Entry(
                "python",
                "Copy as Python",
                "A script that repeats this run",
                partial(w.sharing.copy_text, snippets.python),
            ),
            None,
            Entry(
                "facts",
                "Bands and nodata…",
                "Flag bad bands, and set nodata and wavelengths",
                lambda: FactsDialog(w, session).open(),
            ),
        ],
        "&Tools": [
            *(entry for names in JOBS.values() for entry in (*map(tool, names), None)),
            Entry("smaller", "Smaller brush", "Smaller brush", lambda: tools.resize(int(tools.size / 1.2)), "["),
            Entry("larger", "Larger brush", "Larger brush", lambda: tools.resize(int(tools.size * 1.2) + 1), "]"),
        ],
        "&Mask": [
            *(mask("Find damage", "D"), mask("Find defects", "Shift+D"), mask("Whole band", "Shift+B"), None),
            *(
                mask("Grow", "G"),
                mask("Shrink", "Shift+G"),
                mask("Drop specks"),
                mask("Invert", "Ctrl+I"),
                mask("Clear"),
            ),
            *(None, mask("Load…"), mask("Save…")),
        ],
        "&Repair": [
            Entry("run", "Run", "Repair", repair.run.click, "Ctrl+Return Ctrl+Enter"),
            Entry("stop", "Stop", "Stop a run, a search or a preview", w.stop, "Esc"),
            Entry("compare", "Compare…", "Run several methods on the same damage", repair.compare.click, "Ctrl+M"),
            Entry("accept", "Accept result", "Make the result the new input", repair.accept.click, "Ctrl+K"),
            Entry("another", "Try another", "Fill wide holes again, from other places", repair.try_another, "Ctrl+T"),
            Entry(
                "unsteer",
                "Clear steering",
                "Remove the guides, the source and the clone",
                lambda: session.document.steer(Steering()),
            ),
            Entry("heal", "Repair as you paint", "Turn repair as you paint on or off", w.mask_panel.heal.click, "J"),
            None,
            Entry("next", "Next corruption", "Zoom in on the next corruption", partial(w.viewer.reviewer.step, 1), "N"),
            Entry(
                "previous",
                "Previous corruption",
                "Go back to the previous one",
                partial(w.viewer.reviewer.step, -1),
                "Shift+N",
            ),
            Entry("reject", "Reject corruption", "Put its values back", w.viewer.reviewer.reject, "X"),
            None,
            Entry("plugin", "Load a plug-in…", "Add methods of your own, from a Python file", w.plugins.choose),
            Entry("reload", "Reload plug-ins", "Load the plug-ins again, after an edit", w.plugins.reload, "Ctrl+R"),
            Entry("picture", "Compare with a picture…", "Add another program's repair", w.plugins.choose_picture),
        ],
        "&View": [
            *(
                Entry(f"tab {n}", name, f"Show the {name} tab", partial(w.viewer.tabs.setCurrentIndex, n), str(n + 1))
                for n, name in enumerate(map(w.viewer.tabs.tabText, range(5)))
            ),
            None,
            Entry("fit", "Fit", "Fit the picture in the window", camera.fit, "Ctrl+0"),
            Entry(
                "actual",
                "Actual size",
                "One pixel to a pixel",
                partial(w.viewer.zoom_to, 100),
                "Ctrl+1",
            ),
            Entry("zoom in", "Zoom in", "Zoom in", partial(camera.zoom_by, 1.25), "Ctrl++ Ctrl+="),
            Entry("zoom out", "Zoom out", "Zoom out", partial(camera.zoom_by, 0.8), "Ctrl+-"),
            None,
            Entry(
                "hide mask",
                "Hide the mask",
                "Hide or show the mask",
                lambda: w.viewer.layers.hide_mask(not session.hidden_overlays),
                "Q",
            ),
            Entry(
                "display",
                "Display bar",
                "Contrast, colour maps and the mask's colour",
                lambda: w.panels.toggle("display"),
                "F7",
            ),
            Entry("sidebar", "Sidebar", "Hide or show the sidebar", lambda: w.panels.toggle("sidebar"), "F8"),
            Entry(
                "bottom", "Table and plots", "Hide or show the table and plots", lambda: w.panels.toggle("bottom"), "F9"
            ),
            Entry(
                "panels", "Hide all panels", "Hide or show them all (Tab, on the picture)", session.panels_toggled.emit
            ),
            *(None, "Theme"),
        ],
        "R&oll": [
            Entry("previous frame", "Previous frame", "The roll's previous frame", partial(w.rolls.step, -1), "PgUp"),
            Entry("next frame", "Next frame", "The roll's next frame", partial(w.rolls.step, 1), "PgDown"),
            Entry(
                "approve", "Approve", "Approve this frame, or take that back", w.filmstrip.approved.click, "Ctrl+Space"
            ),
            Entry("approve all", "Approve all", "Approve every frame that has a repair", w.rolls.approve_all),
            Entry("find scans", "Find the scans…", "Say where the roll's pictures are now", w.rolls.choose_new_home),
        ],
        "&Help": [
            Entry(
                "shortcuts",
                "Shortcuts",
                "This list",
                lambda: prompts.show_table(w, "Shortcuts", w.commands.listing()),
                "F1",
            )
        ],
    }


class Actions(QObject):
    def __init__(self, window: "MainWindow") -> None:
        super().__init__(window)
        self._window, self._session = window, window.session
        self.named: dict[str, QAction] = {}
        self._entries: list[Entry] = []
        menus = {name: QMenu(name, window) for name in ("Recent", "Samples", "Export", "Theme")}
        self.named |= {name.lower(): menu.menuAction() for name, menu in menus.items()}
        for title, entries in _table(window).items():
            menu = menus.get(title) or window.menuBar().addMenu(title)
            menu.setToolTipsVisible(True)
            for entry in entries:
                if entry is None:
                    menu.addSeparator()
                else:
                    menu.addAction(menus[entry].menuAction() if isinstance(entry, str) else self._action(entry))
        for sample in SAMPLES:
            menus["Samples"].addAction(
                f"{sample.title}: {sample.about.lower()}", partial(window.opener.open_sample, sample)
            )
        themes, tools = QActionGroup(self), QActionGroup(self)
        for choice in theme.CHOICES:
            action = themes.addAction(
                menus["Theme"].addAction(choice.title(), partial(self._session.theme.choose, choice))
            )
            action.setCheckable(True)
            action.setChecked(choice == self._session.theme.choice)
        for name in TOOLS:
            tools.addAction(self.named[name]).setCheckable(True)
        self.named["heal"].setCheckable(True)
        menus["Recent"].aboutToShow.connect(partial(self._list_recent, menus["Recent"]))

        session = self._session
        for signal in (
            session.opened,
            session.history_changed,
            session.runs_changed,
            session.damage_changed,
            session.compared_changed,
            session.status,
        ):
            signal.connect(self._refresh)
        for signal in (
            window.tools.changed,
            window.healer.switched,
            window.viewer.reviewer.changed,
            window.rolls.changed,
        ):
            signal.connect(self._refresh)
        self._refresh()

    def listing(self) -> dict[str, str]:
        shortcuts = {
            self.named[e.name].shortcut().toString(QKeySequence.SequenceFormat.NativeText): e.tip
            for e in self._entries
            if e.keys
        }
        return shortcuts | keys.LISTED

    def _action(self, entry: Entry) -> QAction:
        action = self.named[entry.name] = QAction(entry.text, self)
        action.triggered.connect(lambda: entry.slot())
        action.setShortcuts([QKeySequence(key) for key in entry.keys.split()])
        shortcut = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
        action.setToolTip(f"{entry.tip} ({shortcut})" if shortcut else entry.tip)
        self._window.addAction(action)
        self._entries.append(entry)
        return action

    def _list_recent(self, menu: QMenu) -> None:
        menu.clear()
        for path in self._window.opener.recent:
            menu.addAction(str(path).replace("&", "&&").replace("\t", " "), partial(self._window.opener.open, path))
        if menu.isEmpty():
            menu.addAction("Nothing yet").setEnabled(False)

    def _refresh(self) -> None:
        window, has_document = self._window, self._session.has_document
        enabled = {entry.name: has_document or entry.name in _WITHOUT_DOCUMENT for entry in self._entries}
        enabled |= {"export": has_document, "reload": bool(window.plugins.files)}
        enabled |= dict.fromkeys(_OF_A_ROLL, bool(window.rolls.roll))
        enabled |= dict.fromkeys(("save", "save as"), has_document or bool(window.rolls.roll))
        if has_document:
            document, reviewer = self._session.document, window.viewer.reviewer
            run, has_bands = document.current, document.display.has_bands
            has_result = bool(run and run.result)
            enabled |= {"undo": document.history.can_undo or window.marker.busy, "redo": document.history.can_redo}
            enabled |= {"repaired": has_result or bool(document.passes and not run), "accept": document.can_accept(run)}
            enabled |= {"by date": enabled["repaired"] and document.raster.metadata.origin.is_stack}
            enabled |= dict.fromkeys(("recipe", "command", "python"), bool(run or document.passes))
            enabled |= {"corruptions": has_result, "with flags": enabled["repaired"], "report": enabled["repaired"]}
            enabled["with uncertainty"] = bool(run and run.result and run.result.changes.has_uncertainty)
            for name in ("find defects", "whole band"):
                self.named[name].setVisible(has_bands)
            self.named["facts"].setVisible(
                not document.display.is_photo
                or bool(document.raster.metadata.geo.place)
                or document.raster.nodata is not None
                or document.display.count == 1
            )
            self.named["by date"].setVisible(document.raster.metadata.origin.is_stack)
            self.named["find damage"].setVisible(not has_bands)
            enabled |= dict.fromkeys(("find defects", "whole band"), has_bands)
            enabled |= dict.fromkeys(("next", "previous", "reject"), reviewer.possible)
            enabled |= {"damaged": not document.input.damage.is_none, "heal": window.healer.possible}
            enabled |= {"table": bool(document.runs), "figure": bool(document.compared), "find damage": not has_bands}
            for name in ("layer", "layers"):
                self.named[name].setVisible(document.display.is_photo)
                enabled[name] = enabled["repaired"] and document.display.is_photo
            enabled["stain"] = document.display.is_photo and document.display.count in (1, 3)
            enabled["insets"] = bool(document.compared)
        for name, state in enabled.items():
            self.named[name].setEnabled(state)
        self.named[window.tools.tool.name].setChecked(True)
        self.named["heal"].setChecked(window.healer.on)
