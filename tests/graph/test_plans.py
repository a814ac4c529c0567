"""No statement looks at more of the database than it is about."""

from importlib.resources import files

import pytest

from ekg.cypher import statement
from tests.graph.graphs import log_of

FOLDERS = ("catalog", "entities", "events", "findings", "model", "objects", "records")
WITHOUT_PLAN = {"catalog/schema"}
STATEMENTS = sorted(
    {
        f"{folder}/{file.name.removesuffix('.cypher')}"
        for folder in FOLDERS
        for file in files("ekg.cypher").joinpath(folder).iterdir()
    }
    - WITHOUT_PLAN
)


def operators(plan):
    yield plan["operatorType"].partition("@")[0]
    for child in plan.get("children", ()):
        yield from operators(child)


@pytest.fixture(scope="module")
def plan_of(graph):
    graph.load(log_of([1]), "plans")  # The first load makes the indexes.
    graph.drop("plans")
    with graph.driver.session(database=graph.database, notifications_min_severity="OFF") as session:
        yield lambda name: list(operators(session.run(f"EXPLAIN {statement(name)}").consume().plan))


@pytest.mark.parametrize("name", STATEMENTS)
def test_nothing_is_scanned(plan_of, name):
    scans = [operator for operator in plan_of(name) if "Scan" in operator]
    assert scans == (["NodeIndexScan"] if name == "catalog/list" else [])
    assert statement(name).startswith("// ")


@pytest.mark.parametrize("name", ["events/read", "entities/read", "catalog/some_nodes"])
def test_a_page_does_not_sort_the_log(plan_of, name):
    assert not {"Sort", "Top", "Eager"} & set(plan_of(name))


@pytest.mark.parametrize("name", ["findings/gaps", "findings/carried"])
def test_routes_are_searched_breadth_first(plan_of, name):
    expansions = [operator for operator in plan_of(name) if "VarLength" in operator]
    assert len(expansions) == 2
    assert all("Pruning,BFS" in operator for operator in expansions)
