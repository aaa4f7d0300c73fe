"""Opening files, stacks, samples, projects and pasted pictures. A failure leaves the open work as it was."""

import time
from contextlib import suppress
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QApplication, QWidget

from rankfill.engine.driver.settings import Settings
from rankfill.engine.errors import AmbiguousFileError, RankfillError, plural
from rankfill.engine.formats import files
from rankfill.engine.formats.stack import in_order, natural_order
from rankfill.gui.background import Then
from rankfill.gui.controllers.projects import Projects
from rankfill.gui.controllers.rolls import Rolls
from rankfill.gui.dialogs import prompts
from rankfill.gui.dialogs.batch import BatchChoice, BatchDialog
from rankfill.gui.session import Session
from rankfill.model.document.document import Document
from rankfill.model.document.samples import Sample
from rankfill.model.projects import project
from rankfill.model.projects.claims import Claim
from rankfill.model.projects.roll import Roll
from rankfill.model.projects.sources import SourceError
from rankfill.model.projects.stored_roll import is_roll
from rankfill.model.recipes import batch, snippets

_MOST_RECENT = 10


class Opener(QObject):
    def __init__(self, session: Session, projects: Projects, rolls: Rolls, window: QWidget) -> None:
        super().__init__(session)
        self._rolls = rolls
        self._session, self._projects, self._window = session, projects, window
        self._disk = session.worker(newest_only=False)
        self._disk.failed.connect(lambda: session.status.emit(""))
        projects.saved.connect(self._remember)

    @property
    def recent(self) -> list[Path]:
        stored = self._session.settings.value("recent") or []
        return [Path(name) for name in ([stored] if isinstance(stored, str) else stored) if isinstance(name, str)]

    def choose(self) -> None:
        title = "Open a picture, a cube or a project; or several pictures"
        prompts.choose_files(self._window, title, self._session.folder, self.open_all, (project.SUFFIX,))

    def choose_stack(self) -> None:
        prompts.choose_folder(self._window, "Open a folder of pictures as one cube", self._session.folder, self.open)

    def open_all(self, paths: list[Path]) -> None:
        """Several files, or a folder, are a roll. If they could be a stack too, the user says which."""
        pictures = [path for path in paths if not (path.suffix.lower() == ".hdr" and _has_partner(path, paths))]
        if len(pictures) <= 1 and not files.is_folder((pictures or paths)[0]):
            self.open((pictures or paths)[0])
            return

        def look() -> tuple[list[Path], bool]:
            found = batch.pictures_in(natural_order(pictures))[0]
            with suppress(RankfillError):
                return found, len({(each.shape, each.dtype) for each in (files.read(p).data for p in found[:2])}) == 1
            return found, False

        def take(found: tuple[list[Path], bool]) -> None:
            roll, stack = (
                partial(self.open_roll, found[0]),
                partial(self.open, in_order(pictures) if len(pictures) > 1 else pictures[0]),
            )
            if len(found[0]) == 1:
                self.open(found[0][0])
            elif found[1]:
                question = f"Are these {len(found[0])} files separate pictures, or the bands or dates of one scene?"
                prompts.ask(self._window, question, {"A roll of pictures": roll, "A stack of one scene": stack})
            else:
                roll()

        self._disk.submit(look, take)

    def choose_roll(self) -> None:
        def chosen(folder: Path) -> None:
            self._disk.submit(lambda: batch.pictures_in([folder])[0], self.open_roll)

        prompts.choose_folder(self._window, "Open a folder of pictures as a roll", self._session.folder, chosen)

    def open_roll(self, paths: list[Path]) -> None:
        self._projects.after_saving(partial(self._rolls.start, paths))

    def apply_to_folder(self, settings: Settings) -> None:
        rolls, document = self._rolls, self._session.document

        def start(choice: BatchChoice) -> None:
            def run(first: Document | None) -> None:
                if first is not document or not rolls.roll:
                    rolls.start(choice.paths, first)
                rolls.apply(choice.recipe, choice.masks, choice.again)

            if rolls.roll or document.raster.metadata.origin.files[-1] in choice.paths:
                run(document)
            else:
                self._projects.after_saving(partial(run, None))

        frames = [Path(frame.path) for frame in rolls.roll.frames] if rolls.roll else []
        BatchDialog(self._window, document, settings, frames, start).open()

    def open(self, path: Path | list[Path], variable: str | None = None) -> None:
        if isinstance(path, Path) and path.suffix.lower() == project.SUFFIX:
            (self._open_saved_roll if is_roll(path) else self.open_project)(path)
            return

        def read() -> Document | AmbiguousFileError:
            try:
                return Document.open(path, variable)
            except AmbiguousFileError as error:
                return error

        def take(found: Document | AmbiguousFileError) -> None:
            if isinstance(found, Document):
                self._switch(
                    found,
                    list(found.raster.metadata.origin.notes),
                    partial(self._remember, path) if isinstance(path, Path) else None,
                )
                return
            self._session.status.emit("")
            choices = {f"{name} ({about})": partial(self.open, path, name) for name, about in found.choices.items()}
            prompts.pick(self._window, f"{found.name} holds several arrays. Which one do you want?", choices)

        self._session.status.emit(f"Opening {path.name if isinstance(path, Path) else 'the stack'}…")
        self._disk.submit(read, take)

    def open_sample(self, sample: Sample) -> None:
        self._disk.submit(sample.open, self._switch)

    def open_project(
        self, path: Path, source: Path | None = None, as_it_is: bool = False, recovery: Claim | None = None
    ) -> None:
        def read() -> tuple[Document, list[str]] | SourceError:
            try:
                return project.load(path, source, as_it_is, recovery is not None)
            except SourceError as error:
                return error

        def take(found: tuple[Document, list[str]] | SourceError) -> None:
            if not isinstance(found, SourceError):
                self._switch(
                    *found, partial(self._projects.adopt, recovery) if recovery else partial(self._remember, path)
                )
                return
            self._session.status.emit("")
            again = partial(self.open_project, path, recovery=recovery)
            answers: dict[str, Then] = {
                "Find it…": partial(prompts.choose_file, self._window, "Find the source", path.parent, again)
            }
            if found.found:
                answers["Use it as it is"] = partial(again, found.found, as_it_is=True)
            question = "Find the original, or lay the work over this one?" if found.found else "Where is it now?"
            prompts.ask(self._window, f"{found} {question}", answers)

        self._session.status.emit(f"Opening {path.name}…")
        self._disk.submit(read, take)

    def _open_saved_roll(self, path: Path) -> None:
        def take(roll: Roll) -> None:
            self._session.status.emit("")
            self._remember(path)
            self._projects.after_saving(partial(self._rolls.take, roll))

        self._session.status.emit(f"Opening {path.name}…")
        self._disk.submit(partial(Roll.load, path), take)

    def offer_recovery(self) -> None:
        """Until the user answers, no other window offers the same work."""
        answers: dict[str, Then]
        if roll := Roll.abandoned():
            work = f"a roll has work on {plural(len(roll.at_risk), 'frame')}"
            restore = partial(self._projects.after_saving, partial(self._rolls.take, roll))
            answers = {"Restore": restore, "Discard": roll.discard}
        elif claim := self._projects.abandoned():
            work = f"there is unsaved work on {project.name_in(claim.path)}"
            answers = {"Restore": partial(self.open_project, claim.path, recovery=claim), "Discard": claim.discard}
        else:
            return
        prompts.ask(self._window, f"rankfill did not close properly, and {work}.", answers)

    def paste(self) -> None:
        """A picture is kept as a file, so that a project or a command can find it again."""
        clipboard = QApplication.clipboard()
        urls = mime.urls() if (mime := clipboard.mimeData()) else []
        if paths := [Path(url.toLocalFile()) for url in urls if url.isLocalFile()]:
            self.open_all(paths)
        elif (image := clipboard.image()).isNull():
            self._session.noted.emit("There is no picture on the clipboard.")
        else:

            def keep() -> Document:
                path = snippets.data_folder("pasted") / f"pasted-{time.time_ns() // 10**6}.png"
                if not image.save(str(path)):
                    raise RankfillError(f"Cannot keep the pasted picture in {path.parent}. Check its free space.")
                return Document(files.read(path), "pasted.png")

            self._disk.submit(keep, self._switch)

    def _switch(self, document: Document, notes: list[str] | None = None, then: Then | None = None) -> None:
        def switch() -> None:
            self._session.open(document)
            if notes:
                self._session.noted.emit(" ".join(notes))
            if then:
                then()

        self._session.status.emit("")
        self._projects.after_saving(switch)

    def _remember(self, path: Path) -> None:
        recent = dict.fromkeys([path.resolve(), *self.recent])
        self._session.remember("recent", [str(each) for each in recent][:_MOST_RECENT])


def _has_partner(header: Path, paths: list[Path]) -> bool:
    return any(path != header and header.stem in (path.stem, path.name) for path in paths)
