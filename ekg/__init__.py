"""Infer the unlogged events of systems with shared resources and queues.

    log = ekg.read_log("partial.csv")
    result = ekg.repair(log, "model.yaml")

Each name is imported when it is first used, so that the command starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ekg.analysis import (
        advise_sensors,
        bottlenecks,
        evaluate,
        evaluate_hiding,
        find_holds,
        queue_load,
        queue_use,
        resource_states,
        station_use,
        throughput,
        true_times,
    )
    from ekg.errors import (
        ConflictError,
        DatabaseError,
        EkgError,
        LogError,
        ModelError,
        SolverError,
        UsageError,
    )
    from ekg.examples import example_model
    from ekg.fitting import fit
    from ekg.graph import Graph, connect
    from ekg.graph.bloom import write_bloom
    from ekg.loaders import read_log, read_model, write_log, write_model, write_table
    from ekg.model import Model
    from ekg.preparing import correct_clocks, split_trips
    from ekg.repairing import fit_twin, repair
    from ekg.replay import PartialOrder, check, to_proclets, traces
    from ekg.reporting import report
    from ekg.simulation import Stoppage, simulate
    from ekg.slices.api import repair_in_slices
    from ekg.solver.result import Repair

__version__ = "0.1.0"

__all__ = [
    "ConflictError",
    "DatabaseError",
    "EkgError",
    "Graph",
    "LogError",
    "Model",
    "ModelError",
    "PartialOrder",
    "Repair",
    "SolverError",
    "Stoppage",
    "UsageError",
    "advise_sensors",
    "bottlenecks",
    "check",
    "connect",
    "correct_clocks",
    "evaluate",
    "evaluate_hiding",
    "example_model",
    "find_holds",
    "fit",
    "fit_twin",
    "queue_load",
    "queue_use",
    "read_log",
    "read_model",
    "repair",
    "repair_in_slices",
    "report",
    "resource_states",
    "simulate",
    "split_trips",
    "station_use",
    "throughput",
    "to_proclets",
    "traces",
    "true_times",
    "write_bloom",
    "write_log",
    "write_model",
    "write_table",
]

_HOMES = {
    "analysis": "advise_sensors bottlenecks evaluate evaluate_hiding find_holds queue_load "
    "queue_use resource_states station_use throughput true_times",
    "errors": "ConflictError DatabaseError EkgError LogError ModelError SolverError UsageError",
    "examples": "example_model",
    "fitting": "fit",
    "graph": "Graph connect",
    "graph.bloom": "write_bloom",
    "loaders": "read_log read_model write_log write_model write_table",
    "model": "Model",
    "preparing": "correct_clocks split_trips",
    "repairing": "fit_twin repair",
    "replay": "PartialOrder check to_proclets traces",
    "reporting": "report",
    "simulation": "Stoppage simulate",
    "slices.api": "repair_in_slices",
    "solver.result": "Repair",
}


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
