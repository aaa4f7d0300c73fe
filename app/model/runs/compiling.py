"""Get the kernels ready in the background while the window opens."""

import subprocess
import sys
import threading
from contextlib import suppress

from rankfill.engine.kernels import cache
from rankfill.engine.warmup import warm_up


class Compiler:
    """The first start compiles in another process, where it cannot hold this one's GIL. Later starts only load."""

    def __init__(self) -> None:
        self.first_time = not cache.is_complete()
        self.ready = threading.Event()
        self._process: subprocess.Popen | None = None
        self._closing = False
        if self.first_time:
            with suppress(OSError):
                quiet = subprocess.DEVNULL
                command = [sys.executable, "-P", "-m", "rankfill.engine.warmup"]
                self._process = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)
        self._thread = threading.Thread(target=self._prepare, name="rankfill kernels")
        self._thread.start()

    def close(self) -> None:
        self._closing = True
        if self._process:
            self._process.terminate()
        self._thread.join()

    def _prepare(self) -> None:
        try:
            if self._process:
                self._process.wait()
            if not self._closing:
                warm_up()  # Whatever the other process failed to cache is compiled here.
        finally:
            self.ready.set()
