"""What a repair learns before it estimates, and when that is worth its time."""

import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from ekg import progress
from ekg.errors import UsageError
from ekg.estimate.features import Features, open_events
from ekg.estimate.lessons import Lesson
from ekg.estimate.quick import Quick
from ekg.estimate.routes import Routes, choose_routes
from ekg.estimate.routes.examples import Examples
from ekg.estimate.steps import Floats, steps_of
from ekg.estimate.trees import LIKELY, Trees, corrected
from ekg.estimate.truth import Truth, read_rates
from ekg.estimate.twin import Twin, sample
from ekg.estimate.twin.extras import stated_extras
from ekg.layout import Layout
from ekg.model import Model
from ekg.solver.evidence import Evidence
from ekg.solver.options import Effort
from ekg.solver.schedule.plan import Plan
from ekg.solver.visits import Windows
from ekg.table import Flags, Ints

logger = logging.getLogger(__name__)

# `auto` fits no twin to a log with fewer cases, and trusts none with a greater misfit.
FEWEST_CASES, WORST_MISFIT = 250, 0.5
# The twin runs until it has made about this many visits, but no more often than this.
LESSON_VISITS, MOST_RUNS = 45_000, 200
# A fitted twin is never quite right, so its numbers vary by this share from run to run.
DOUBT = 0.15
FEWEST_ANSWERS = 40


@dataclass(frozen=True)
class Learned:
    """All that was learned of a plant. It serves any log with the same model and sensors."""

    model: Model
    """The model, with the twin's distributions as `extra_` keys if there was a twin."""
    examples: Examples | None = None
    """The routes of a complete log."""
    from_twin: Trees | None = None
    from_log: Trees | None = None
    """These two correct the quick estimate in turn."""
    interval: tuple[Trees, ...] = ()
    steady: bool = False
    """The plant's delays are belt stops, of which the twin knows nothing."""

    def times(self, quick: Quick, windows: Windows) -> Floats:
        """The likely time of each event."""
        visits, layout, times = quick.course.visits, quick.course.layout, quick.times
        if self.from_twin:
            (times,) = corrected([self.from_twin], Features(visits, windows, layout, times))
            for which in [each.legs for each in quick.stops] * self.steady:
                events = steps_of(quick.course.legs.first[which], quick.course.legs.last[which])
                times[events] = quick.times[events]
        if self.from_log:
            (times,) = corrected([self.from_log], Features(visits, windows, layout, times))
        return times


def learn(
    log: pd.DataFrame,
    evidence: Evidence,
    mode: Effort,
    complete: pd.DataFrame | Learned | None,
    tolerance: int,
) -> tuple[Learned, Routes]:
    """Learn from a partial log, and from a `complete` one if given; and choose the log's routes.

    What was learned before, given in place of `complete`, is used as it is. `tolerance` is that
    of the repair, in µs.
    """
    layout, truth = evidence.router.layout, None
    learned = Learned(layout.model)
    if mode == "quick" or isinstance(complete, Learned):
        if isinstance(complete, Learned) and mode != "quick":
            learned, known = complete, Layout.of(complete.model)
            if (known.stations, known.queues) != (layout.stations, layout.queues):
                raise UsageError("learn_from was learned with other stations or queues than these")
        return learned, choose_routes(log, evidence, learned.examples)
    rates = read_rates(evidence.skeleton)
    if complete is not None:
        truth = Truth.of(complete, layout)
        truth = truth.take(sample(truth.case, LESSON_VISITS))
        learned = Learned(
            layout.model, Examples(truth, truth.sighted(rates, layout), complete, layout)
        )
    routes = choose_routes(log, evidence, learned.examples)
    stated = not np.isnan(stated_extras(layout.model)).all()
    small = np.count_nonzero(~evidence.seen.linked) < FEWEST_CASES
    if mode == "auto" and small and truth is None and not stated:
        return learned, routes

    plan = Plan.of(evidence, routes.choices)
    which = sample(plan.traffic.visits.case)
    visits = plan.traffic.visits.take(which)
    windows = Windows(plan.windows.low[which], plan.windows.high[which])
    if not len(open_events(visits, windows)):
        return learned, routes

    def lesson(run: Truth) -> Lesson:
        return Lesson.of(run, run.sighted(rates, layout), layout, tolerance, learned.examples)

    learned = replace(learned, steady=Quick.of(visits, windows, layout).steady)
    if not learned.steady or stated or (mode == "learned" and truth is None):
        twin = Twin(plan.traffic, truth)
        learned = replace(learned, model=twin.model)
        if twin.misfit <= WORST_MISFIT or (mode == "learned" and truth is None):
            learned = _from_twin(learned, twin, lesson, DOUBT * (truth is None))
        elif truth is None:
            logger.info("no twin of the model behaves like this log; the quick estimate is used")
    if truth is not None:
        with progress.task("Learning from the complete log"):
            learned = _from_log(learned, lesson(truth), layout)
    return learned, routes


def _from_twin(
    learned: Learned, twin: Twin, lesson_of: Callable[[Truth], Lesson], doubt: float
) -> Learned:
    layout, runs = twin.layout, min(LESSON_VISITS // len(twin.visits) + 1, MOST_RUNS)
    with progress.task("Learning from the twin", 3) as advance:
        visits, windows, events, answers = lesson = lesson_of(twin.runs(range(runs), doubt))
        if len(events) < FEWEST_ANSWERS:
            return learned
        guess = Quick.of(visits, windows, layout, stops=False).times
        features, test = Features(visits, windows, layout, guess), _held_back(events, 8)
        advance(1)
        trees = Trees.learn(features, events[~test], answers[~test], max_iter=150)
        advance(1)
        interval = _interval(lesson, layout, corrected([trees], features)[0], test)
    return replace(learned, from_twin=trees, interval=interval)


def _from_log(learned: Learned, lesson: Lesson, layout: Layout) -> Learned:
    """Keep of the twin's trees, and add of new ones, what does best on the complete log."""
    visits, windows, events, answers = lesson
    if len(events) < FEWEST_ANSWERS:
        logger.warning("the complete log has too few of the hidden events to learn their times")
        return learned

    def error(times: Floats, among: Flags | slice = slice(None)) -> float:
        return float(abs(times[events] - answers)[among].mean())

    quick, test = Quick.of(visits, windows, layout), _held_back(events, 4)
    options = [replace(learned, from_twin=None), learned]
    guesses = [
        each.times(quick, windows).clip(windows.low.ravel(), windows.high.ravel())
        for each in options
    ]
    best = int(np.argmin([error(each) for each in guesses]))
    learned, features = options[best], Features(visits, windows, layout, guesses[best])
    grow = partial(Trees.learn, features, max_iter=100, max_leaf_nodes=16, min_samples_leaf=10)
    with ThreadPoolExecutor() as pool:
        trials = list(pool.map(partial(grow, events[~test], answers[~test]), (0, 1)))
    outcomes = [features.guess, *corrected(trials, features)]
    # New trees must be clearly better on the events held back.
    best = int(np.argmin([error(at, test) for at in outcomes] * np.array([0.97, 1, 1])))
    if best:
        learned = replace(learned, from_log=grow(events, answers, trials[best - 1].power))
    elif learned.from_twin:
        return learned
    return replace(learned, interval=_interval(lesson, layout, outcomes[best], test | (not best)))


def _held_back(events: Ints, one_in: int) -> Flags:
    """Some stretches of the events, to test on. Neighbours are too alike to test each other."""
    test: Flags = np.arange(len(events)) * 6 * one_in // len(events) % one_in == one_in - 1
    return test


def _interval(lesson: Lesson, layout: Layout, times: Floats, test: Flags) -> tuple[Trees, ...]:
    """Trees for the two ends of the likely interval, from the errors on events held back."""
    features = Features(lesson.visits, lesson.windows, layout, times)
    grow = partial(Trees.learn, features, lesson.events[test], lesson.answers[test])
    size = {"max_iter": 30, "max_leaf_nodes": 12, "min_samples_leaf": 120}
    with ThreadPoolExecutor() as pool:
        return tuple(pool.map(lambda end: grow(quantile=end, **size), LIKELY))
