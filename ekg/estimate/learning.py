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
from ekg.estimate.steps import Floats
from ekg.estimate.trees import Trees, corrected
from ekg.estimate.truth import Truth, read_rates
from ekg.estimate.twin import Twin, sample
from ekg.estimate.twin.extras import stated_extras
from ekg.layout import Layout
from ekg.model import Model
from ekg.progress import Advance
from ekg.solver.evidence import Evidence
from ekg.solver.options import Effort
from ekg.solver.schedule.plan import Plan
from ekg.solver.visits import Visits, Windows, bounded
from ekg.table import Flags, Ints

logger = logging.getLogger(__name__)

# `auto` fits no twin to a log with fewer cases, and trusts none with a greater misfit.
FEWEST_CASES, WORST_MISFIT = 250, 0.5
# The twin runs until it has made about this many visits, but no more often than this.
LESSON_VISITS, MOST_RUNS = 56_000, 200
# A fitted twin is never quite right, so its numbers vary from run to run: rare holds the most.
DOUBT = np.array([0.15, 0.15, 0.7, 0.3])
# Each stage sees where the last one has put the neighbours, and learns from its own lessons.
STAGES = 4
FEWEST_ANSWERS = 40
# The quantiles at the two ends of the likely interval.
LIKELY = (0.04, 0.96)


@dataclass(frozen=True)
class Learned:
    """All that was learned of a plant. It serves any log with the same model and sensors."""

    model: Model
    """The model, with the twin's distributions as `extra_` keys if there was a twin."""
    examples: Examples | None = None
    """The routes of a complete log."""
    from_middle: bool = False
    """The first guess at a time is the middle of its window, and not the quick estimate."""
    stages: tuple[Trees, ...] = ()
    """These correct the guess in turn."""
    interval: tuple[Trees, ...] = ()
    """These give the two ends of the likely interval."""
    widening: float = 1.0
    """The interval grows by this factor, as the plant is less like its twin than the twin is."""

    def times(self, visits: Visits, windows: Windows, layout: Layout, quick: Floats) -> Floats:
        """The likely time of each event, given its `quick` estimate."""
        times = _middle(windows, quick) if self.from_middle else quick
        for trees in self.stages:
            (times,) = corrected([trees], Features(visits, windows, layout, times))
        return times.clip(windows.low.ravel(), windows.high.ravel())


def _middle(windows: Windows, otherwise: Floats) -> Floats:
    low, high = windows.low.ravel(), windows.high.ravel()
    return np.where(bounded(low) & bounded(high), low / 2 + high / 2, otherwise)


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

    steady, forced = Quick.of(visits, windows, layout).steady, mode == "learned" and truth is None
    if forced or not steady:
        twin = Twin(plan.traffic, truth)
        learned = replace(learned, model=twin.model)
        if twin.misfit <= WORST_MISFIT or forced:
            runs = min(LESSON_VISITS // len(twin.visits) + 1, MOST_RUNS)
            with progress.task("Learning from the twin", STAGES + 1) as advance:
                run = twin.runs(range(runs), DOUBT * (truth is None))
                learned = _from_twin(learned, lesson(run), layout, advance)
            learned = replace(learned, widening=1 + 2 * twin.misfit)
        elif truth is None:
            logger.info("no twin of the model behaves like this log; the quick estimate is used")
    if truth is not None:
        with progress.task("Learning from the complete log"):
            learned = _from_log(learned, lesson(truth), layout, steady)
    return learned, routes


def _from_twin(learned: Learned, lesson: Lesson, layout: Layout, advance: Advance) -> Learned:
    visits, windows, events, answers = lesson
    if len(events) < STAGES * FEWEST_ANSWERS:
        return learned
    times, stages = _middle(windows, windows.low.ravel().astype(float)), []
    part = _parts(events, STAGES)
    for stage in range(STAGES):
        advance(1)
        features, own = Features(visits, windows, layout, times), part == stage
        stages.append(Trees.learn(features, events[own], answers[own], max_iter=40))
        (times,) = corrected(stages[-1:], features)
    interval = _interval(lesson, layout, times, part == 0)
    return replace(learned, from_middle=True, stages=tuple(stages), interval=interval)


def _from_log(learned: Learned, lesson: Lesson, layout: Layout, steady: bool) -> Learned:
    """Add the trees that do best on a part of the complete log that they have not seen, if any."""
    visits, windows, events, answers = lesson
    if len(events) < FEWEST_ANSWERS:
        logger.warning("the complete log has too few of the hidden events to learn their times")
        return learned

    quick, test = Quick.of(visits, windows, layout).times, _parts(events, 4) == 3
    # Where cases queue, the quick estimate errs differently in each log, so trees cannot mend it.
    learned = replace(learned, from_middle=not steady)
    features = Features(visits, windows, layout, learned.times(visits, windows, layout, quick))
    boost = partial(Trees.learn, max_iter=100, max_leaf_nodes=16, min_samples_leaf=10)
    ways: list[Callable[..., Trees]] = [Trees.forest, boost, partial(boost, power=0)]
    with ThreadPoolExecutor() as pool:
        trials = list(pool.map(lambda grow: grow(features, events[~test], answers[~test]), ways))
    guesses = [features.guess, quick, *corrected(trials, features)]
    errors = np.array([abs(times[events] - answers)[test].mean() for times in guesses])
    # A change must be clearly better, the more so as a twin has given far more lessons.
    errors[0] *= 0.88 if learned.stages else 0.97
    if (best := int(errors.argmin())) == 1:
        learned = replace(learned, from_middle=False, stages=())
    elif best:
        trees = ways[best - 2](features, events, answers)
        learned = replace(learned, stages=(*learned.stages, trees))
    elif learned.stages:  # the twin's interval stays, as wide as this log needs it
        reach = (corrected(learned.interval, features) - features.guess)[:, events]
        off = answers - features.guess[events]
        needed = (abs(off) - 1) / np.where(off < 0, -reach[0], reach[1]).clip(1)
        return replace(learned, widening=float(np.quantile(needed, 0.9).clip(1, 3)))
    interval = _interval(lesson, layout, guesses[best], test | (best < 2))
    return replace(learned, interval=interval, widening=1.0)


def _parts(events: Ints, count: int) -> Ints:
    """Deal out the events in long stretches, as neighbours are too alike to test each other."""
    return np.arange(len(events)) * 6 * count // len(events) % count


def _interval(lesson: Lesson, layout: Layout, times: Floats, test: Flags) -> tuple[Trees, ...]:
    """Trees for the two ends of the likely interval, from the errors on events held back."""
    features = Features(lesson.visits, lesson.windows, layout, times)
    grow = partial(Trees.learn, features, lesson.events[test], lesson.answers[test])
    size = {"max_iter": 30, "max_leaf_nodes": 12, "min_samples_leaf": 120}
    with ThreadPoolExecutor() as pool:
        return tuple(pool.map(lambda end: grow(quantile=end, **size), LIKELY))
