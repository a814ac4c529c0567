"""What a repaired log says about its system, and how near it comes to a known truth."""

from ekg.analysis.evaluation import Evaluation, evaluate
from ekg.analysis.hiding import evaluate_hiding
from ekg.analysis.holds import Holds, find_holds
from ekg.analysis.load import queue_load, queue_use
from ekg.analysis.matching import true_times
from ekg.analysis.sensors import advise_sensors
from ekg.analysis.states import bottlenecks, resource_states
from ekg.analysis.stations import station_use, throughput

__all__ = [
    "Evaluation",
    "Holds",
    "advise_sensors",
    "bottlenecks",
    "evaluate",
    "evaluate_hiding",
    "find_holds",
    "queue_load",
    "queue_use",
    "resource_states",
    "station_use",
    "throughput",
    "true_times",
]
