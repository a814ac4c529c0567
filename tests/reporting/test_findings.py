"""The findings at the top of the page, in a real browser."""

import pandas as pd
import pytest

from ekg.repairing import repair
from ekg.reporting import report
from ekg.simulation import simulate
from tests.analysis.test_states_and_holds import JAM, LINE, model_of
from tests.replay.logs import at, log_of
from tests.reporting.reader import milliseconds
from tests.reporting.test_report import words_of

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def jam():
    return repair(JAM, LINE, solver="propagate")


def test_the_page_opens_with_the_findings_and_a_click_shows_a_hold(visit, jam, tmp_path):
    report(jam, tmp_path / "jam.html", model=LINE, sensors=False)
    reader = visit(tmp_path / "jam.html")
    assert reader.text("#bottleneck").startswith("The bottleneck is b.")
    assert "b kept case 2 for an extra 50 s from 08:00:20" in reader.text("#costliest")
    blocked = reader.page.locator("#states tbody tr").first.locator(".blocked")
    assert blocked.get_attribute("title") == "blocked: 20%"
    whole = blocked.locator("..").bounding_box()["width"]
    assert blocked.bounding_box()["width"] == pytest.approx(whole / 5, abs=1)

    for _ in range(4):
        reader.page.click("#zoom-in")
    reader.page.click("#holds tbody tr")
    start, end = map(milliseconds, at([20, 80]))
    assert reader.view()[0] < start < end < reader.view()[1]
    assert reader.drawn("holds")[["left", "right"]].to_numpy().tolist() == [[start, end]]
    assert reader.drawn("hold labels")["text"].tolist() == ["held 50 s"]
    assert reader.text("#case-name") == "Case 2"

    assert reader.texts("#load .labels small") == ["up to 1, capacity 1", "up to 0"]
    assert len(reader.drawn("capacity")) == 1


def test_a_span_has_its_own_findings(jam, tmp_path):
    report(jam, tmp_path / "jam.html", model=LINE, start="170s", sensors=False)
    assert "No holds." in words_of(tmp_path / "jam.html")


def test_shared_resources_guesses_and_likely_times(visit, tmp_path):
    robot = {"service": 1, "resource": "<b>robot"}
    model = model_of(
        {"load": robot, "press": {"service": 5, "servers": 2}, "unload": robot},
        {"from": "load", "to": "press"},
        {"from": "press", "to": "unload"},
    )
    log = log_of("load_s 0, unload_c 10", "load_s 2, unload_c 12")
    events = repair(log, model, solver="propagate").events
    station = events["activity"].str[:-2]
    events = events.assign(
        station=station,
        rid=station.map(model.rid),
        route_certain=station != "press",
        route_probability=0.8,
        pid_certain=events["event_id"] != "e1",
        likely_min=events["tmin"] + pd.Timedelta("1ms") * (~events["observed"]).astype(int),
        likely_max=events["tmax"],
    )
    stray = events.head(1).assign(pid=None, event_id="stray")
    events = pd.concat([events, stray], ignore_index=True)
    given = {"conflicts": pd.DataFrame({"message": ["<i>odd"]}), "sensors": False}
    report(events, tmp_path / "cell.html", model=model, **given)

    reader = visit(tmp_path / "cell.html")
    assert reader.texts("#spectrum .labels > div") == ["load", "press", "unload"]
    assert [each.strip() for each in reader.texts("#states td:first-child")] == [
        "<b>robot",
        "press",
    ]
    for words in ["1 conflict", "<i>odd", "likeliest: 1 event", "no known case fits: 1 event"]:
        assert words in reader.text("#assumed")
    reader.find("1")
    shown = reader.events().set_index("Activity")
    assert shown.loc["press_s", "Source"] == "route guessed, 80% likely"
    assert shown.loc["press_s", "Likely from"] == "08:00:01.001"
    assert shown.loc["unload_c", "Source"] == "case guessed"
    assert len(reader.drawn("picked likely"))

    report(events, tmp_path / "bare.html")
    assert "need the model" in words_of(tmp_path / "bare.html")


def test_a_mistake_in_the_model_is_named_and_the_findings_allow_for_it(tmp_path):
    stations = {"in": {"service": 1}, "desks": {"service": 20, "servers": 3}, "out": {"service": 1}}
    queues = {"from": "in", "to": "desks"}, {"from": "desks", "to": "out"}
    log = simulate(model_of(stations, *queues), cases=60, sensors=["desks_s", "desks_c"]).partial
    wrong = model_of({**stations, "desks": {"service": 20}}, *queues)
    repaired = repair(log, wrong, solver="propagate")
    report(repaired.events, tmp_path / "page.html", model=wrong, sensors=False)
    assert " ".join(repaired.causes["message"][0].split()) in words_of(tmp_path / "page.html")
