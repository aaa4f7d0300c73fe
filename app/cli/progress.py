"""A run's progress bar, shown only when standard error is a terminal."""

import sys
from contextlib import AbstractContextManager

from tqdm import tqdm

from rankfill.cli.console import plain, say
from rankfill.engine.kernels.compiler import Compiling
from rankfill.engine.threads import available_threads
from rankfill.engine.warmup import CompilingHelpers
from rankfill.model.runs.execution import Update


class Progress(AbstractContextManager):
    """Of one run, or of several files."""

    def __init__(self, files: int = 1) -> None:
        self._files, self._done, self._compiled = files, 0, 0
        self._helpers: CompilingHelpers | None = None
        Compiling.listeners.append(self._compiling)
        style = "{desc} {percentage:3.0f}%|{bar}| {elapsed}" + ", {remaining} left in all" * (files > 1)
        quiet = not sys.stderr.isatty()
        self._bar = tqdm(total=files, bar_format=style, leave=False, disable=quiet, miniters=0, smoothing=0)

    def __exit__(self, *error: object) -> None:
        Compiling.listeners.remove(self._compiling)
        if self._helpers:
            self._helpers.stop()
        self._bar.close()

    def _compiling(self, module: str) -> None:
        """Only what the job needs is compiled. Another core takes the slowest part of the patch groups meanwhile."""
        self._compiled += 1
        self._bar.set_description_str(
            f"Compiling kernel {self._compiled}, for {module.rpartition('.')[2]}. This happens once"
        )
        if ".patches." in module and not self._helpers:
            self._helpers = CompilingHelpers(["gaussians"], available_threads() - 1)

    def show(self, name: str, update: Update) -> bool:
        self._bar.set_description_str(f"{plain(name)}: {update.describe()}", refresh=False)
        self._move(update.progress)
        return True

    def finish_one(self) -> None:
        self._done += 1
        self._move(0)

    def hidden(self) -> AbstractContextManager:
        return tqdm.external_write_mode()

    def say(self, text: str) -> None:
        with self.hidden():
            say(text)

    def _move(self, progress: float) -> None:
        self._bar.n = min(self._done + progress, self._files)
        self._bar.update(0)
