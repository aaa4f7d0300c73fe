"""A run's progress bar, shown only when standard error is a terminal."""

import sys
from contextlib import AbstractContextManager

from tqdm import tqdm

from rankfill.cli.console import plain, say
from rankfill.engine.kernels import cache
from rankfill.engine.warmup import warm_up
from rankfill.model.runs.execution import Update


class Progress(AbstractContextManager):
    """Of one run, or of several files."""

    def __init__(self, files: int = 1, compile_here: bool = True) -> None:
        self._files, self._done = files, 0
        if compile_here and not cache.is_complete():
            if sys.stderr.isatty():
                say("Compiling the engine. This happens once, after installing.")
            warm_up()
        style = "{desc} {percentage:3.0f}%|{bar}| {elapsed}" + ", {remaining} left in all" * (files > 1)
        quiet = not sys.stderr.isatty()
        self._bar = tqdm(total=files, bar_format=style, leave=False, disable=quiet, miniters=0, smoothing=0)

    def __exit__(self, *error: object) -> None:
        self._bar.close()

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
