"""The rules of a model. Each is one module, with the three parts of `Rule`.

A rule adds arcs, resources, lanes or slots to the network. Everything after that (proving orders,
the linear program, the search for a run, the diagnosis) reads the network alone.
"""

from typing import Protocol

from ekg.layout import Layout
from ekg.solver.diagnosis.conflicts import Conflicts, Key
from ekg.solver.network import Breach, Moves, Network, Slots
from ekg.solver.rules import capacity, counted, durations, fifo
from ekg.table import Ints


class Rule(Protocol):
    """What a rule's module has to offer."""

    @property
    def KEYS(self) -> tuple[Key, ...]:  # noqa: N802
        """Its keys in the model, which the search for a common cause may loosen."""

    def constrain(self, network: Network, layout: Layout) -> None:
        """Add to the network what the rule says of `network.moves`."""

    def explain(self, breach: Breach, layout: Layout, conflicts: Conflicts) -> bool:
        """Report the breach as a conflict and return true, if it is this rule that it breaks."""


RULES: tuple[Rule, ...] = (durations, fifo, capacity, counted)


def build_network(moves: Moves, low: Ints, high: Ints, layout: Layout, unread: Slots) -> Network:
    """The network of these moves, whose points the log puts between `low` and `high`.

    `unread` has the times of the events with no case: list 2 * n for the starts at station n, and
    the next for its completes.
    """
    network = Network.blank(moves, low, high, unread)
    for rule in RULES:
        rule.constrain(network, layout)
    return network


def explain(breach: Breach, layout: Layout, conflicts: Conflicts) -> None:
    """Have the rule that is broken report the breach."""
    if not any(rule.explain(breach, layout, conflicts) for rule in RULES):
        text = f"it does not fit in with case {conflicts.pid(breach.other)}"
        conflicts.add(breach.row, "order", text, other=breach.other, amount=breach.amount)
