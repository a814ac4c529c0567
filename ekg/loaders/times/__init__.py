"""Read a column of times. Whatever is in doubt is decided for the whole column, or refused."""

from ekg.loaders.times.column import read_times
from ekg.loaders.times.kinds import looks_like_dates

__all__ = ["looks_like_dates", "read_times"]
