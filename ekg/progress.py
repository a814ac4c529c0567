"""How the library tells of long work. It is silent unless a display is installed."""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

Advance = Callable[[int], None]
Display = Callable[[str, int | None], AbstractContextManager[Advance]]

_display: ContextVar[Display | None] = ContextVar("display", default=None)


def task(description: str, total: int | None = None) -> AbstractContextManager[Advance]:
    """`with task("Loading events", n) as advance:` then call `advance(done_since_last_call)`."""
    display = _display.get()
    return display(description, total) if display else nullcontext(lambda _: None)


@contextmanager
def shown_on(display: Display) -> Iterator[None]:
    """Within this block, tasks show their progress on this display."""
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)


@contextmanager
def quietly() -> Iterator[None]:
    """No notes or warnings: what a trial on a few cases has to say is not about the user's log."""
    logger = logging.getLogger("ekg")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)
