"""The named queries as Browser and Bloom send them, and the files for those two."""

import json
import re

import neo4j.graph
import pytest

from ekg.graph.bloom import write_bloom
from ekg.graph.bloom.look import edges
from ekg.graph.queries import named_queries
from ekg.loaders import read_log

TYPED = {
    "id": "50",
    "pid": "51",
    "other": "50",
    "pids": "50,51",
    "type": "pid",
    "rid": "m4",
    "qid": "m4:d1",
    "event": "e1+2",
    "a": "e0",
    "b": "e19",
    "time": "2020-01-01T09:01:00Z",
    "start": "2020-01-01T09:00:30",
    "end": "2020-01-01T09:01:00",
}
EMPTY_FOR_THE_BAGS = (
    *("overtakes", "stoppages", "conflicts", "fifo-pairs", "holds", "why-late"),
    *("costliest holds", "why was case $pid late"),
)


def operators(plan):
    yield plan["operatorType"].partition("@")[0]
    for child in plan.get("children", []):
        yield from operators(child)


def run(graph, cypher, params=None):
    return graph.driver.execute_query(cypher, params, database_=graph.database)


@pytest.mark.parametrize("name", named_queries())
def test_a_query_works_as_shown_for_browser_and_scans_no_label(bags, name):
    query = named_queries()[name]
    given = {each.name: TYPED[each.name] for each in query.parameters if each.required}
    command, cypher = query.for_browser(bags.name, given).split("\n\n", 1)
    [[params]] = run(bags.graph, command.replace(":param", "RETURN", 1)).records
    assert set(params) == set(re.findall(r"\$(\w+)", cypher))

    records, summary, keys = run(bags.graph, f"PROFILE {cypher}", params)
    answer = bags.ask(name, **given)
    assert len(records) == len(answer)
    assert len(records) or name in EMPTY_FOR_THE_BAGS
    assert [key for key in keys if key != "graph"] == list(answer.columns)
    assert not [each for each in operators(summary.profile) if "Scan" in each]


@pytest.fixture(scope="module")
def perspective(bags, tmp_path_factory):
    path, _ = write_bloom(tmp_path_factory.mktemp("bloom"), graph=bags.graph, log=bags.name)
    return json.loads(path.read_text(encoding="utf-8"))


def shown_by(graph, template, **typed):
    """The nodes that Bloom would draw. It passes only what the phrase asks for, as text."""
    names = [each["name"].removeprefix("$") for each in template["params"]]
    records = run(
        graph, template["cypher"], {name: (TYPED | typed)[name] for name in names}
    ).records
    drawn = [record["shown"] for record in records]
    assert all(isinstance(each, neo4j.graph.Node | neo4j.graph.Path) for each in drawn)
    return {node for each in drawn for node in getattr(each, "nodes", [each])}


def test_every_phrase_draws_its_answer(bags, perspective):
    events = bags.events
    sizes = {each["text"]: len(shown_by(bags.graph, each)) for each in perspective["templates"]}
    assert sizes["trace of case $pid"] == sizes["trace of entity $id with type $type"] == 8
    assert sizes["trace of station $rid"] == (events["rid"] == "m4").sum()
    assert sizes["trace of queue $qid"] == (events["qid"] == "m4:d1").sum()
    assert sizes["run of cases $pid and $other"] == len(events)
    assert sizes["layout"] == len(bags.model.stations)
    assert all(size or text in EMPTY_FOR_THE_BAGS for text, size in sizes.items())


def test_among_many_logs_a_phrase_asks_for_one(bags, sorter, tmp_path):
    path, _ = write_bloom(tmp_path, graph=bags.graph)
    templates = {each["text"]: each for each in json.loads(path.read_text())["templates"]}
    assert all(text.endswith(" in log $log") for text in templates)
    shown = shown_by(bags.graph, templates["stoppages in log $log"], log=sorter.name)
    assert {node["EventID"] for node in shown if "Event" in node.labels} == set(
        sorter.repair.delays["event_id"]
    )


def test_a_logs_name_stays_text_in_a_phrase(store, paper, tmp_path):
    odd = store("""a"b'c`$pid \\u0022 \\ // é""", read_log(paper / "complete.csv"))
    path, _ = write_bloom(tmp_path, graph=odd.graph, log=odd.name)
    trace = json.loads(path.read_text(encoding="utf-8"))["templates"][0]
    assert {node["Log"] for node in shown_by(odd.graph, trace)} == {odd.name}


def test_the_categories_describe_the_real_nodes(bags, perspective):
    categories = perspective["categories"]
    nodes = run(bags.graph, "MATCH (n:Ekg {Log: $log}) RETURN n", {"log": bags.name}).records
    for [node] in nodes:
        first = next(each for each in categories if set(each["labels"]) & node.labels)
        assert set(first["captionKeys"]) <= set(node)
        if "Event" in node.labels:
            assert first["name"] == ("Observed event" if node["observed"] else "Inferred event")
    assert len({each["color"] for each in categories}) == len(categories)


def test_each_df_type_has_a_colour_of_its_own():
    follows = [each for each in edges(f"DF_{n}" for n in range(40)) if each.type.startswith("DF_")]
    assert len({each.colour for each in follows}) == 43


def test_the_command_writes_both_files(store, paper, neo4j_env, run_ekg, tmp_path):
    events = read_log(paper / "complete.csv").assign(**{"Shift Lead": "Kim"})
    log = store("shift", events, entities=["Shift Lead"]).name
    assert not run_ekg("bloom", "-o", tmp_path / "new", "--log", log, env=neo4j_env).returncode
    described = json.loads((tmp_path / "new/ekg-perspective.json").read_text())
    style = (tmp_path / "new/ekg.grass").read_text()
    rules = dict(re.findall(r"(\S+) \{\n((?:  [\w-]+: [^;:\n]+;\n)+)\}", style))
    assert len(rules) == style.count("{\n")
    assert list(rules).index("node.Inferred") > list(rules).index("node.Event")
    for edge in described["relationshipTypes"]:
        assert f"color: {edge['color']};" in rules[f"relationship.{edge['name']}"]
    assert "relationship.DF_Shift_Lead" in rules


def test_the_files_can_be_written_without_a_database(tmp_path):
    path, style = write_bloom(tmp_path, log="day")
    assert '{ID: \\"day\\"}' in path.read_text()
    assert "relationship.DF_qid" in style.read_text()
