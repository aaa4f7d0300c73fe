"""A batch's files, or an experiment's runs, on a Dask cluster. Dask runs one again elsewhere if its worker dies."""

import pickle
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, InvalidStateError
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import rankfill
from rankfill.engine import plugins
from rankfill.engine.errors import RankfillError
from rankfill.model.recipes import batch

PATIENCE = 10.0  # Seconds, for the scheduler and for a first worker.
_WATCH = 0.5  # Seconds between looks at the cluster.


@contextmanager
def connected(
    address: str, say: Callable[[str], object], attempt: Callable[[Any], Any] = batch.attempt
) -> Iterator[Callable[[Any], Future]]:
    """Gives a function that takes a task, for which a worker then calls `attempt`."""
    try:
        from distributed import Client
    except ImportError as error:
        raise RankfillError("--scheduler needs Dask. Install it with: pip install 'rankfill[cluster]'") from error
    try:
        client = Client(address, timeout=PATIENCE, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise RankfillError(f"Cannot reach a Dask scheduler at {address}: {error}") from error
    with client:
        try:
            client.wait_for_workers(1, PATIENCE)
        except TimeoutError as error:
            raise RankfillError(
                f"The scheduler at {address} has no workers. Start one: dask worker {address}"
            ) from error
        watcher = _ClusterWatch(client, address, say)
        watcher.start()
        try:
            yield lambda task: watcher.submit(partial(attempt, task))
        finally:
            watcher.done.set()
            watcher.join()


def _sealed_work() -> Callable[[bytes, str, list[str]], bytes | str]:
    """A nested function is sent whole, and its task is sealed in bytes, so the scheduler needs no rankfill."""

    def work(sealed: bytes, version: str, plugin_files: list[str]) -> bytes | str:
        import importlib
        import pathlib
        import pickle

        try:
            own = importlib.import_module("rankfill").__version__
        except ImportError:
            return f"A worker has no rankfill. Install {version} on every worker."
        if own != version:
            return f"A worker has rankfill {own}, and this is {version}. Install the same on every worker."
        try:
            importlib.import_module("rankfill.engine.plugins").load_files(map(pathlib.Path, plugin_files))
        except Exception as error:
            return f"On a worker: {error}"
        return pickle.dumps(pickle.loads(sealed)())

    return work


class _ClusterWatch(threading.Thread):
    """It settles each task's future, also when the cluster never will."""

    def __init__(self, client: Any, address: str, say: Callable[[str], object]) -> None:
        super().__init__(name="rankfill cluster")
        self._client, self._address, self._say = client, address, say
        self._open: list[tuple[Any, Future[Any]]] = []
        self._plugins = list(map(str, plugins.loaded_files()))  # Each worker loads them for itself.
        self.done = threading.Event()

    def submit(self, task: Callable[[], Any]) -> Future[Any]:
        remote, own = (
            self._client.submit(_sealed_work(), pickle.dumps(task), rankfill.__version__, self._plugins, pure=False),
            Future[Any](),
        )
        self._open.append((remote, own))
        remote.add_done_callback(lambda _: self._settle(remote, own))
        return own

    def _settle(self, remote: Any, own: Future[Any]) -> None:
        with suppress(InvalidStateError):
            try:
                answer = remote.result()
                if isinstance(answer, str):
                    raise RankfillError(answer)
                own.set_result(pickle.loads(answer))
            except BaseException as error:  # Dask cancels what a lost scheduler had.
                own.set_exception(self._lost() if remote.cancelled() or not isinstance(error, Exception) else error)

    def _lost(self) -> RankfillError:
        return RankfillError(f"The scheduler at {self._address} has gone. Start it, and run this again to finish.")

    def run(self) -> None:
        had_workers = True
        while not self.done.wait(_WATCH):
            try:
                has_workers: bool | None = self._client.status == "running" and bool(
                    self._client.nthreads(callback_timeout=6 * PATIENCE)
                )
            except Exception:
                has_workers = None
            if has_workers is None or self._client.status != "running":
                for _, own in list(self._open):
                    with suppress(InvalidStateError):
                        own.set_exception(self._lost())
            elif had_workers and not has_workers:
                self._say(f"The scheduler at {self._address} has no workers left. The job waits for one.")
            had_workers = bool(has_workers)
