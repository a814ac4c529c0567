"""Dask's workers, as one function that applies a job to many items."""

import logging
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, TypeVar

import psutil

import ekg
from ekg import progress
from ekg.errors import EkgError, UsageError

logger = logging.getLogger(__name__)

Item = TypeVar("Item")
Result = TypeVar("Result")

_BYTES_A_WORKER = 1.5e9
_SECONDS_FOR_A_WORKER = 60
# Every batch of a log tends to draw the same remark.
_MOST_REMARKS = 10


def require_dask() -> Any:
    """The module `distributed`, or an error that says how to get it."""
    try:
        import distributed
    except ImportError:
        raise UsageError('--dask needs Dask: pip install "ekg-repair[dask]"') from None
    return distributed


class Workers:
    """Runs jobs on a cluster. They leave their bulk in a shared folder, and return little."""

    def __init__(self, client: Any, folder: Path) -> None:
        self._client, self._folder = client, folder
        self._remarks: set[str] = set()

    def map(self, what: str, job: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """The result for each item. If a worker dies, Dask gives its job to another."""
        if not items:
            return []
        distributed = require_dask()
        # The job may hold all that was learned, so it is sent once and not with each item.
        task = self._client.submit(_Opaque.open, _Opaque(_Task(job, self._folder)), pure=False)
        futures = [self._client.submit(_Task.run, task, _Opaque(at), pure=False) for at in items]
        waiting = {future.key: number for number, future in enumerate(futures)}
        results: dict[int, Result] = {}
        try:
            with progress.task(what, len(items)) as advance:
                for future in distributed.as_completed(futures, loop=self._client.loop):
                    results[waiting[future.key]], remarks = future.result()
                    future.release()  # else Dask would do it again if its worker dies
                    self._pass_on(remarks)
                    advance(1)
        except distributed.KilledWorker:
            raise EkgError(
                f"{what}: one worker after another died on the same job. They may lack memory; "
                "try a smaller --slice-size"
            ) from None
        except distributed.CancelledError:
            raise EkgError(f"{what}: the Dask scheduler went away") from None
        finally:
            for future in [*futures, task]:
                future.release()
        return [results[number] for number in range(len(items))]

    def _pass_on(self, remarks: list[tuple[int, str]]) -> None:
        for level, text in remarks:
            if text not in self._remarks and len(self._remarks) < _MOST_REMARKS:
                self._remarks.add(text)
                logger.log(level, "%s", text)


class _Opaque:
    """Keeps Dask from looking into a tuple or a data class for tasks of its own."""

    def __init__(self, item: Any) -> None:
        self._item = item

    def open(self) -> Any:
        return self._item


class _Task:
    """A job as a worker runs it. It gives the result, and what the job had to remark."""

    def __init__(self, job: Callable[[Any], Any], folder: Path) -> None:
        self.job, self.folder, self.version = job, folder, ekg.__version__

    def run(self, given: _Opaque) -> tuple[Any, list[tuple[int, str]]]:
        if self.version != ekg.__version__:
            raise EkgError(f"a worker has ekg {ekg.__version__}, and this is {self.version}")
        if not self.folder.is_dir():
            raise EkgError(
                f"a worker cannot see {self.folder}; give a --work-folder that all machines share"
            )
        remarks, ours = _Remarks(), logging.getLogger("ekg")
        ours.addHandler(remarks)
        try:
            return self.job(given.open()), remarks.made
        finally:
            ours.removeHandler(remarks)


class _Remarks(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.made: list[tuple[int, str]] = []
        self._thread = threading.get_ident()

    def emit(self, record: logging.LogRecord) -> None:
        if record.thread == self._thread:
            self.made.append((record.levelno, record.getMessage()))


@contextmanager
def connected(dask: Any, folder: Path) -> Iterator[Workers]:
    """The workers of a new `local` cluster, of the scheduler at an address, or of a Dask client."""
    distributed = require_dask()
    with ExitStack() as stack:
        client = dask
        if isinstance(dask, str):
            with progress.task("Starting Dask" if dask == "local" else "Connecting to Dask"):
                address = stack.enter_context(_local(folder)) if dask == "local" else dask
                try:
                    client = stack.enter_context(distributed.Client(address, set_as_default=False))
                except (OSError, ValueError) as error:
                    raise EkgError(f"no Dask scheduler answers at {dask}: {error}") from None
        try:
            with progress.task("Waiting for a worker"):
                client.wait_for_workers(1, _SECONDS_FOR_A_WORKER)
        except TimeoutError:
            raise EkgError("the scheduler has no worker; start one with `dask worker`") from None
        yield Workers(client, folder)


def _local(folder: Path) -> Any:
    from dask.system import CPU_COUNT

    room = int(psutil.virtual_memory().available / _BYTES_A_WORKER)
    return require_dask().LocalCluster(
        n_workers=max(min(CPU_COUNT, room), 1),
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        # Without this, the scheduler serves its health pages on port 8787 of every interface.
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        # Dask can spill nothing of a slice, so a limit would only stop the worker.
        memory_limit=0,
        local_directory=os.fspath(folder),
        silence_logs=logging.CRITICAL,
    )
