import copy
import json
import sqlite3
from contextlib import closing

import pandas as pd
import pytest

from ekg.loaders import read_log, write_log
from tests.loaders.tables import assert_same, cells, utc

START = "1970-01-01T00:00:00Z"


def link(target, qualifier):
    return {"objectId": target, "qualifier": qualifier}


def sample():
    prices = [(START, 10.5), ("2026-01-02T00:00:00Z", 12.5)]
    return {
        "objectTypes": [
            {"name": "Sales Order", "attributes": [{"name": "price", "type": "float"}]},
            {"name": "case", "attributes": [{"name": "open", "type": "boolean"}]},
        ],
        "eventTypes": [{"name": "pack", "attributes": [{"name": "count", "type": "integer"}]}],
        "objects": [
            {
                "id": "007",
                "type": "Sales Order",
                "attributes": [{"name": "price", "time": at, "value": v} for at, v in prices],
                "relationships": [link("a,1", "holds")],
            },
            {
                "id": "a,1",
                "type": "case",
                "attributes": [{"name": "open", "time": START, "value": False}],
            },
            {"id": "b", "type": "case"},
            {"id": "unused", "type": "case"},
        ],
        "events": [
            {
                "id": "e2",
                "type": "pack",
                "time": "2026-01-01T12:00:00+01:00",
                "attributes": [{"name": "count", "value": "2"}],
                "relationships": [
                    link("a,1", "in"),
                    link("a,1", "out"),
                    link("b", ""),
                    link("007", "for"),
                ],
            },
            {
                "id": "e1",
                "type": "ship",
                "time": "2026-01-03T00:00:00Z",
                "relationships": [link("007", "")],
            },
        ],
    }


def rows(frame):
    return list(frame.itertuples(index=False, name=None))


def test_each_object_type_is_an_entity_column(read):
    events = read(json.dumps(sample()))
    assert events.attrs["entities"] == ["Sales Order", "case"]
    assert list(events["event_id"]) == ["e2", "e1"]
    assert list(events["Sales Order"]) == ["007", "007"]
    assert cells(events["case"]) == [["a,1", "b"], None]
    assert cells(events["count"]) == [2, None]


def test_the_rest_travels_in_attrs(read):
    events = read(json.dumps(sample()))
    objects = events.attrs["objects"]
    assert ("case", "unused") in rows(objects.objects)
    assert rows(objects.event_links)[:2] == [
        ("e2", "case", "a,1", "in"),
        ("e2", "case", "a,1", "out"),
    ]
    assert rows(objects.object_links) == [("Sales Order", "007", "case", "a,1", "holds")]
    assert list(objects.attributes["value"]) == [10.5, 12.5, False]
    assert list(objects.attributes["time"]) == utc("1970-01-01", "2026-01-02", "1970-01-01")
    assert copy.deepcopy(objects) is objects
    assert pd.concat([events.iloc[:1], events.iloc[1:]]).attrs["objects"] is objects


@pytest.mark.parametrize("ending", ["jsonocel", "xmlocel", "sqlite", "json.gz"])
def test_everything_survives_each_form(read, tmp_path, ending):
    events = read(json.dumps(sample()))
    write_log(events, path := tmp_path / f"out.{ending}")
    back = read_log(path)
    assert_same(back, events)
    for name, table in vars(events.attrs["objects"]).items():
        assert sorted(rows(getattr(back.attrs["objects"], name))) == sorted(rows(table))


def test_an_object_type_can_be_the_case(read, refusal):
    events = read(json.dumps(sample()), case="Sales Order")
    assert list(events["pid"]) == ["007", "007"]
    assert set(events.attrs["objects"].objects["type"]) == {"pid", "case"}
    assert "several values in column 'case'" in refusal(json.dumps(sample()), case="case")


def test_a_type_named_like_one_of_our_columns(read):
    events = read(json.dumps(sample()).replace('"case"', '"activity"'))
    assert list(events["activity"]) == ["pack", "ship"]
    assert events.attrs["entities"] == ["Sales Order", "source_activity"]
    assert "source_activity" in set(events.attrs["objects"].event_links["type"])


def test_a_link_to_nothing_is_told(read, said):
    log = sample()
    log["events"][1]["relationships"].append(link("gone", ""))
    assert len(read(json.dumps(log)).attrs["objects"].event_links) == 5
    assert "'e1' links to 'gone'" in said()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (json.dumps(sample()).replace('"e1"', '"e2"'), "two events have the id 'e2'"),
        (
            json.dumps(sample()).replace('"type": "ship", ', ""),
            "event number 2 lacks the key 'type'",
        ),
        (json.dumps(sample() | {"objects": [3]}), "object number 1 is not laid out"),
        (json.dumps(sample()).replace("ship", "\\ud800"), "not valid Unicode"),
        (json.dumps(sample())[:-5], "cut short"),
        ('{"ocel:events": {}}', "OCEL 1.0"),
        ("<log><events><event></event></events></log>", "event number 1 has no id"),
        ("[[1]]", "row 1 is not a JSON object"),
    ],
    ids=range(8),
)
def test_a_broken_file_is_refused(refusal, text, cause):
    assert cause in refusal(text)


def test_a_view_in_place_of_a_table_is_never_run(refusal):
    with closing(sqlite3.connect(":memory:")) as database:
        database.execute(
            "CREATE VIEW object AS WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) "
            "SELECT i AS ocel_id, i AS ocel_type FROM n"
        )
        assert "no table 'object'" in refusal(database.serialize())


@pytest.mark.parametrize(
    "text",
    [
        """{"ocel:global-event": {"ocel:activity": "__INVALID__"},
        "ocel:events": {"e1": {"ocel:activity": "pack", "ocel:timestamp": "2026-01-01T08:00:00Z",
            "ocel:omap": ["007", "i2"], "ocel:vmap": {"kg": 1.5}}},
        "ocel:objects": {"007": {"ocel:type": "item", "ocel:ovmap": {"size": 3}},
            "i2": {"ocel:type": "item"}}}""",
        """<log><global scope="event"><string key="id" value="__INVALID__"/></global>
        <events><event><string key="id" value="e1"/><string key="activity" value="pack"/>
            <date key="timestamp" value="2026-01-01T08:00:00Z"/>
            <list key="omap"><string key="object-id" value="007"/><string value="i2"/></list>
            <list key="vmap"><float key="kg" value="1.5"/></list></event></events>
        <objects><object><string key="id" value="007"/><string key="type" value="item"/>
            <list key="ovmap"><int key="size" value="3"/></list></object>
            <object><string key="id" value="i2"/><string key="type" value="item"/></object>
        </objects></log>""",
    ],
    ids=["json", "xml"],
)
def test_ocel_1(read, text):
    events = read(text)
    row = events.iloc[0]
    assert list(row[["event_id", "activity", "kg", "item"]]) == ["e1", "pack", 1.5, ["007", "i2"]]
    assert row["timestamp"].isoformat() == "2026-01-01T08:00:00+00:00"
    assert list(events.attrs["objects"].attributes["value"]) == [3]
