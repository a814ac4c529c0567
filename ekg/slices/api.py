"""Repair a log that is too large for one process."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import pandas as pd

from ekg.durations import MICROSECOND, Duration, duration_argument
from ekg.errors import ConflictError, EkgError, SolverError, UsageError
from ekg.estimate import Learned
from ekg.loaders import Source, as_event_table
from ekg.loaders.options import ReadOptions
from ekg.loaders.parquet import to_arrow
from ekg.loaders.paths import FilePath, as_names, log_files
from ekg.loaders.reading import name_of
from ekg.loaders.writing import check_parts_output, write_parts
from ekg.model import Model
from ekg.preparing import Clocks, prepare
from ekg.preparing.clocks import clock_errors
from ekg.repairing import model_for, repair
from ekg.slices.cluster import connected, require_dask
from ekg.slices.output import check_result, is_folder, tables, write_file, write_folder
from ekg.slices.result import Sample, SlicedRepair, summed_up
from ekg.slices.slicing import Job, repair_slices
from ekg.slices.store import Store, stored
from ekg.solver.diagnosis.mistakes import mended, tolerances
from ekg.solver.options import Effort
from ekg.solver.result import Repair
from ekg.table import observed_part

if TYPE_CHECKING:
    from ekg.graph import Graph

logger = logging.getLogger(__name__)

SLICE_SIZE = 100_000
_CONFLICTS_LISTED = 10


def repair_in_slices(
    source: FilePath | Sequence[FilePath],
    model: Model | FilePath | None = None,
    output: FilePath | None = None,
    *,
    dask: Any = "local",
    slice_size: int = SLICE_SIZE,
    work_folder: FilePath | None = None,
    conflicts: FilePath | None = None,
    graph: "Graph | None" = None,
    log: str = "log",
    replace: bool = False,
    reading: Mapping[str, Any] | None = None,
    estimate: Effort = "auto",
    learn_from: Source | Learned | None = None,
    clock: Clocks | None = None,
    reused_ids: bool = False,
    strict: bool = False,
    tolerance: Duration = 0,
    **solving: Any,
) -> SlicedRepair:
    """Repair a log from files to files on Dask, with no process ever holding all of it.

    Args:
        source: A file, a folder, a pattern or a list of these. Parquet is read in parts.
        model: A model, or the path of a model file. Without one, it comes from `learn_from`.
        output: A .parquet, .csv or .tsv file. A name with no ending is a folder of Parquet files.
        dask: `local` for a cluster on this machine, a scheduler's address, or a Dask client.
        slice_size: How many logged events go into a slice.
        work_folder: For the files in between; every worker must see it. Else beside `output`.
        conflicts: Where to save all the conflicts, as .parquet, .csv or .tsv.
        graph: Load the result into this graph too, under the name `log`.
        replace: Whether it may take the place of another log of that name.
        reading: Keywords of `read_log`.
        strict: Raise `ConflictError` where the log contradicts the model, and write no result.

    All other keywords are those of `repair`. What is learned is learned once, on a sample, and
    `time_limit` is for each slice.
    """
    require_dask()
    if output is None and graph is None:
        raise UsageError("give an output, or a graph to load the result into")
    if slice_size < 1:
        raise UsageError(f"--slice-size is a number of events from 1 up, not {slice_size}")
    if "-" in as_names(source):
        raise UsageError("--dask reads files, not standard input")
    if solving.pop("write_lp", None):
        raise UsageError("--write-lp needs one program for the whole log, and --dask has none")
    target = None if output is None else Path(output)
    if target:
        check_result(target)
    if conflicts:
        check_parts_output(conflicts)
    if learn_from is not None and not isinstance(learn_from, Learned):
        learn_from = observed_part(as_event_table(learn_from))
    model = model_for(model, learn_from, clock=clock, reused_ids=reused_ids)
    clock_errors(clock or [], model)
    put_right = partial(prepare, model=model, clock=clock, reused_ids=reused_ids)
    if isinstance(learn_from, pd.DataFrame) and (clock or reused_ids):
        learn_from = put_right(learn_from)
    off_by = duration_argument(tolerance, "tolerance") // MICROSECOND
    options = _read_options(name_of(source), reading or {})
    files, skipped = log_files(as_names(source))
    for written in (Path(each).resolve() for each in (output, conflicts) if each):
        if any(Path(file).resolve().is_relative_to(written) for file in files):
            raise UsageError(f"writing {written} would replace the log; give it another name")
    if skipped:
        options.warn(f"left out {len(skipped):,} that are no logs, such as {skipped[0]}")
    if solving.get("solver", "auto") == "auto":
        solving["solver"] = "propagate"
    with _work_folder(work_folder, target) as folder, connected(dask, folder) as workers:
        store = stored(files, options, put_right, slice_size, folder, workers)
        solve = partial(repair, model=model, estimate=estimate, tolerance=tolerance, **solving)
        learning = partial(_learn, partial(solve, learn_from=learn_from, exact=False))
        [sample] = workers.map("Learning from a sample", learning, [store])
        solve = partial(solve, learn_from=sample.learned, verdict=sample.verdict)
        mistakes = sample.verdict.best if sample.verdict else ()
        slack = int(tolerances(model, mistakes, off_by).max()) * MICROSECOND
        parts = repair_slices(Job(store, mended(model, mistakes), solve, slack, folder), workers)
        result = summed_up(parts, sample)
        if result.summary.observed != store.events:
            raise SolverError(
                f"the slices hold {result.summary.observed:,} of the log's {store.events:,} "
                "events; try another --slice-size"
            )
        if conflicts:
            write_parts((to_arrow(part.conflicts()) for part in parts), conflicts)
        if strict and (result.summary.conflicts or len(result.causes)):
            raise _contradicted(result, options.source)
        if target and is_folder(target):
            write_folder(parts, target, folder, workers)
        elif target:
            write_file(parts, target)
        if graph is not None:
            graph.load_parts(tables(parts, "Loading slices"), log, model=model, replace=replace)
    return result


def _learn(solve: Callable[[pd.DataFrame], Repair], store: Store) -> Sample:
    found = solve(store.read(store.sample))
    return Sample(found.learned, found.verdict, found.causes, found.summary.exact_tick)


def _read_options(name: str, reading: Mapping[str, Any]) -> ReadOptions:
    given = {key: value for key, value in reading.items() if value is not None}
    for key in given.keys() & {"start_word", "complete_word", "entities", "no_read"}:
        given[key] = (given[key],) if isinstance(given[key], str) else tuple(given[key])
    return ReadOptions(name, **given)


@contextmanager
def _work_folder(given: FilePath | None, output: Path | None) -> Iterator[Path]:
    """Beside the result, since the folder for temporary files is often small, or is memory."""
    beside = output.absolute().parent if output else Path.cwd()
    parent = beside if given is None else Path(given).absolute()
    try:
        folder = TemporaryDirectory(prefix=".ekg-work-", dir=parent, ignore_cleanup_errors=True)
    except OSError as error:
        raise EkgError(f"cannot work in {parent}: {error.strerror}; see --work-folder") from None
    with folder as name:
        yield Path(name)


def _contradicted(result: SlicedRepair, source: str) -> ConflictError:
    lines = result.conflicts["message"].head(_CONFLICTS_LISTED).tolist()
    if (more := result.summary.conflicts - len(lines)) > 0:
        lines.append(f"and {more:,} more")
    message = "\n  ".join(
        [f"{source}: the log contradicts the model", *result.causes["message"], *lines]
    )
    return ConflictError(message, result.conflicts)
