"""Seeded random models, and runs on them."""

from random import Random

from ekg.model import Model
from ekg.simulation import Stoppage, simulate


def model_of(stations, *queues):
    """`model_of({"a": (1, 2)}, ("a", "a", 3, {"fifo": False}))`: service, recovery, travel."""
    return Model.model_validate(
        {
            "stations": {
                name: dict(zip(["service", "recovery", "exact"], times, strict=False))
                for name, times in stations.items()
            },
            "queues": [
                {"from": source, "to": target, "travel": travel, **dict(*more)}
                for source, target, travel, *more in queues
            ],
        }
    )


def plant_of(stations, *queues):
    """`plant_of({"a": {"servers": 2}, "b": {}}, ("a", "b", {"capacity": 1}))`."""
    links = [{"from": source, "to": target, **keys} for source, target, keys in queues]
    return Model.model_validate({"stations": stations, "queues": links})


def random_model(seed, *, zeros=True, loops=True):
    """Merges, diverts, rejoining and parallel belts, loops, exact stations and zero times."""
    random = Random(seed)
    names = [f"s{number}" for number in range(random.randint(2, 7))]

    def duration():
        return random.choice([0, 0, 1, 2, 5] if zeros else [1, 2, 5])

    ends = [(random.randrange(target), target) for target in range(1, len(names))]
    for _ in range(random.randint(0, 4)):
        if loops:
            ends.append((random.randrange(len(names)), random.randrange(len(names))))
        else:
            ends.append(sorted(random.sample(range(len(names)), 2)))
    return model_of(
        {name: (duration(), duration(), random.random() < 0.25) for name in names},
        *[
            (
                names[source],
                names[target],
                3 * duration(),
                {"id": f"q{at}", "fifo": random.random() < 0.8, "logged": random.random() < 0.2},
            )
            for at, (source, target) in enumerate(ends)
        ],
    )


def with_limits(model, seed, *, greatest=True):
    """The model with random pools, ovens, shared resources, buffers, shares and greatest times."""
    random, keys = Random(seed), model.model_dump()
    robot = {"resource": "robot", "servers": random.choice([1, 1, 2])}
    for station in keys["stations"].values():
        pool = {"servers": random.choice([2, 3, "unlimited"]), "fifo": random.random() < 0.5}
        station |= random.choice([{}, {}, pool, robot])
        station["exact"] &= greatest
        if greatest and not station["exact"] and random.random() < 0.2:
            station["max_service"] = station["service"] + random.choice([1, 10])
    for queue in keys["queues"]:
        queue["capacity"] = random.choice([0, 1, 1, 2, "unlimited", "unlimited"])
        queue["travel"] *= queue["capacity"] != 0
        queue["share"] = random.choice([None, None, None, 0.1])
        if greatest and random.random() < 0.2:
            queue["max_travel"] = queue["travel"] + random.choice([0, 5])
    return Model.model_validate(keys)


def random_run(model, seed, cases=15):
    random = Random(seed)
    qids = [queue.qid for queue in model.queues]
    stoppages = [
        Stoppage(
            random.sample(qids, random.randint(1, len(qids))),
            start=random.randrange(40),
            duration=random.randint(1, 15),
            every=random.choice([None, 30]),
        )
        for _ in range(random.randint(0, 2))
    ]
    extra = random.choice([0, 0.3])
    return simulate(
        model,
        cases=cases,
        seed=seed,
        rate=random.choice([None, 60, 1e6]),
        sensors=[name for name in model.stations if random.random() < 0.3],
        extra_service=extra,
        extra_travel=extra,
        stoppages=stoppages,
    )
