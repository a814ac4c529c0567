"""Files to an event table or a model, and back."""

from ekg.loaders.model_reader import ModelOrPath, as_model, read_model
from ekg.loaders.model_writer import write_model
from ekg.loaders.objects import Objects
from ekg.loaders.reading import Source, as_event_table, read_log, read_table
from ekg.loaders.writing import check_output, write_log, write_table

__all__ = [
    "ModelOrPath",
    "Objects",
    "Source",
    "as_event_table",
    "as_model",
    "check_output",
    "read_log",
    "read_model",
    "read_table",
    "write_log",
    "write_model",
    "write_table",
]
