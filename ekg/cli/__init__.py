"""The `ekg` command. Its modules import the library inside their functions, so help is quick."""

import atexit
import gc
import logging
import sys
from importlib import import_module

from ekg import progress
from ekg.cli.app import app
from ekg.cli.console import Notes, note, prepare_streams, progress_bar
from ekg.errors import EkgError, UsageError

# In the order in which help lists their commands.
_MODULES = "repair check report logs query bloom db fit simulate evaluate analyse sensors demo"
for _module in _MODULES.split():
    import_module(f"{__name__}.{_module}")


def main() -> None:
    """Run the command, and turn each expected failure into one line and an exit code."""
    # Imports make many objects and little garbage. Looking for some, also on the way out, would
    # take a tenth of a large repair.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    prepare_streams()
    logger = logging.getLogger("ekg")
    logger.handlers = [Notes()]
    logger.setLevel(logging.INFO)
    logger.propagate = False
    try:
        with progress.shown_on(progress_bar):
            # The reader expands patterns itself. Typer would also expand `--no-read ???`.
            app(prog_name="ekg", windows_expand_args=False)
    except EkgError as error:
        note(f"error: {error}")
        sys.exit(2 if isinstance(error, UsageError) else 1)
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        note(f"error: {where}{error.strerror or error}")
        sys.exit(1)
