"""Get the kernels ready in the background while the window opens."""

import threading

from rankfill.engine.kernels import cache
from rankfill.engine.threads import available_threads
from rankfill.engine.warmup import STAGES, CompilingHelpers, warm_up


class Compiler:
    """The first start compiles in other processes, where it cannot hold this one's GIL. Later starts only load."""

    def __init__(self) -> None:
        self.first_time = not cache.is_complete()
        self.ready = threading.Event()
        self._closing = False
        self._helpers = CompilingHelpers(list(STAGES) if self.first_time else [], available_threads())
        self._thread = threading.Thread(target=self._prepare, name="rankfill kernels")
        self._thread.start()

    def close(self) -> None:
        self._closing = True
        self._helpers.stop()
        self._thread.join()

    def _prepare(self) -> None:
        try:
            self._helpers.wait()
            if not self._closing:
                warm_up()  # Whatever the others failed to cache is compiled here.
        finally:
            self.ready.set()
