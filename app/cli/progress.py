"""A run's progress bar, shown only when standard error is a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

from rankfill.cli.console import plain, say
from rankfill.engine.kernels import cache
from rankfill.engine.warmup import warm_up
from rankfill.model.runs import Update


@contextmanager
def progress_bar(name: str) -> Iterator[Callable[[Update], bool]]:
    watched = sys.stderr.isatty()
    if not cache.is_complete():
        if watched:
            say("Compiling the engine. This happens once, after installing.")
        warm_up()
    style = "{desc} {percentage:3.0f}%|{bar}| {elapsed}"
    with tqdm(total=1.0, desc=plain(name), bar_format=style, leave=False, disable=not watched, miniters=0) as bar:

        def show(update: Update) -> bool:
            bar.set_description_str(f"{plain(name)}: {update.describe()}", refresh=False)
            bar.n = update.progress
            bar.update(0)
            return True

        yield show
