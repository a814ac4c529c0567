"""Models that come with ekg, and the runs that `ekg demo` shows."""

from importlib.resources import files

import yaml

from ekg.errors import UsageError
from ekg.model import Model
from ekg.simulation import Breakdown, Simulation, Stoppage, simulate

__all__ = ["EXAMPLES", "demo_simulation", "example_model", "line_simulation"]

EXAMPLES = ("checkin", "line", "sorter")


def example_model(name: str) -> Model:
    """One of the models in `EXAMPLES`."""
    return Model.model_validate(yaml.safe_load(example_text(name)))


def example_text(name: str) -> str:
    """An example's model file, with its comments."""
    if name not in EXAMPLES:
        raise UsageError(f"there is no example {name!r}; choose {', '.join(EXAMPLES)}")
    return (files(__name__) / f"{name}.yaml").read_text(encoding="utf-8")


def demo_simulation() -> tuple[Model, Simulation]:
    """400 bags on the sorter, seen at both ends and the scanner. The main belt stops once."""
    model = example_model("sorter")
    main_belt = ["merge1:merge2", "merge2:merge3", "merge3:scanner"]
    return model, simulate(
        model,
        cases=400,
        rate=18,
        sensors=["scanner"],
        extra_travel=0.005,
        stoppages=[Stoppage(main_belt, start="10min", duration="60s")],
    )


def line_simulation() -> tuple[Model, Simulation]:
    """400 parts on the line, seen at both ends and the oven's entry. Two machines break down."""
    model = example_model("line")
    failures = [Breakdown("paint", "2min", every="20min"), Breakdown("pack", "3min", every="40min")]
    return model, simulate(model, cases=400, rate=2.5, sensors=["oven"], breakdowns=failures)
