"""A look at the files that a command is about to write, before it does any work."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from ekg.atomic import check_writable
from ekg.errors import LogError, UsageError

Paths = Sequence[Path | None]
Inputs = Iterable[Path | Sequence[Path] | None]


def check_outputs(*, inputs: Inputs, tables: Paths = (), logs: Paths = ()) -> None:
    """`refuse_overwrite`, and fail too if a table or log has an ending that ekg cannot write."""
    from ekg.loaders import check_output

    refuse_overwrite([*logs, *tables], inputs)
    for output in filter(None, [*logs, *tables]):
        check_output(output, log=output in logs)


def refuse_overwrite(outputs: Iterable[Path | None], inputs: Inputs) -> None:
    """Fail if an output cannot be written, or would replace an input or another output."""
    taken = {Path(file).resolve() for given in inputs if given for file in _files(given)}
    for output in filter(None, outputs):
        check_writable(output)
        if output.resolve() in taken:
            raise UsageError(f"{output} is named twice; give each file a name of its own")
        taken.add(output.resolve())


def _files(given: Path | Sequence[Path]) -> list[str]:
    from ekg.loaders.paths import as_names, log_files

    try:
        return log_files(name for name in as_names(given) if name != "-")[0]
    except LogError:  # the reader will report it
        return []
