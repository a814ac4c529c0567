"""Work on several cores at once. Threads will do, as NumPy, Arrow and kernels release the GIL."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

import pyarrow as pa

Result = TypeVar("Result")

# On arrays shorter than this, a job is done before a thread has started.
SHARE_FROM = 50_000


def side_by_side(size: int, jobs: Iterable[Callable[[], Result]]) -> list[Result]:
    """The results of jobs that do not depend on each other, in their order.

    `size` is about how many entries their arrays have. There is a thread for each core, or as
    many as `OMP_NUM_THREADS` says.
    """
    if size < SHARE_FROM or pa.cpu_count() == 1:
        return [job() for job in jobs]
    context = copy_context()  # so that the jobs can show their progress
    with ThreadPoolExecutor(pa.cpu_count()) as pool:
        return list(pool.map(lambda job: context.copy().run(job), jobs))
