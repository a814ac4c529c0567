"""The page, in a real browser."""

import io

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from ekg.loaders import read_log
from ekg.model import Model
from ekg.repairing import repair
from ekg.reporting import report
from tests.reporting.reader import milliseconds


@pytest.fixture(scope="module")
def demo_page(demo, tmp_path_factory):
    model, simulation, repaired = demo
    path = tmp_path_factory.mktemp("pages") / "demo.html"
    report(
        repaired,
        path,
        model=model,
        truth=simulation.complete,
        stoppages=simulation.stoppages,
        sensors=False,
    )
    return path


def clock(times):
    return times.dt.round("ms").dt.strftime("%H:%M:%S.%f").str[:-3].tolist()


def test_the_page_opens_on_the_stoppage(visit, demo, demo_page):
    stop = demo[1].stoppages.iloc[0]
    reader = visit(demo_page)
    assert "merge1 → scanner stood still for 60 s" in reader.text("#headline")
    start, end = reader.view()
    assert start < milliseconds(stop["start"]) < milliseconds(stop["end"]) < end
    assert reader.drawn("stop labels")["text"].tolist() == ["stopped 60 s"]
    assert reader.drawn("spectrum stops")["left"].tolist() == [milliseconds(stop["start"])] * 3
    for layer in ("inferred", "windows", "truth", "sightings", "estimated", "certain", "possible"):
        assert len(reader.drawn(layer)), layer

    reader.page.wait_for_timeout(300)
    picture = np.array(Image.open(io.BytesIO(reader.page.locator("#spectrum").screenshot())))
    red = (picture[..., 0] > 190) & (picture[..., 1] < 80)
    assert red.sum() > 1000

    reader.page.uncheck("[data-layer=windows]")
    assert reader.drawn("windows").empty


def test_zoom_pan_and_the_thinning_of_a_crowded_view(visit, demo_page):
    reader = visit(demo_page)
    mouse, opening = reader.page.mouse, reader.width()
    reader.page.click("#zoom-in")
    assert reader.width() == pytest.approx(opening / 2)

    start, end = reader.view()
    x, y = reader.pixel("spectrum", (start + end) / 2, 0.5)
    reader.drag(x, y, by=-200)
    assert reader.view()[0] > start
    assert reader.width() == pytest.approx(opening / 2)
    assert reader.text("#case-name") == "One case"

    strip, before = reader.page.locator("#overview .plot").bounding_box(), reader.view()
    first, last = reader.page.evaluate("import('log.js').then((log) => log.span)")
    box = strip["x"] + strip["width"] * (sum(before) / 2 - first) / (last - first)
    reader.drag(box, strip["y"] + 12, by=-150)
    assert reader.view()[0] < before[0]

    mouse.move(x, y)
    reader.page.keyboard.down("Control")
    mouse.wheel(0, -300)
    reader.page.wait_for_timeout(200)
    reader.page.keyboard.up("Control")
    assert reader.width() < 0.45 * opening

    reader.page.click("#zoom-all")
    assert reader.width() > 20 * 60_000
    every_line = len(reader.drawn("inferred"))
    reader.page.click("#headline button")
    assert reader.width() < 5 * 60_000

    assert "sample" not in reader.text("#hint")
    reader.page.set_viewport_size({"width": 600, "height": 1100})
    reader.page.click("#zoom-all")
    assert "sample" in reader.text("#hint")
    assert 0 < len(reader.drawn("inferred")) < every_line


def test_a_case_is_found_hovered_and_clicked(visit, demo, demo_page):
    events = demo[2].events
    case = events[events["pid"] == "180"]
    reader = visit(demo_page)
    reader.find("180")
    shown = reader.events()
    assert shown["Activity"].tolist() == case["activity"].tolist()
    for heading, column in {"Time": "timestamp", "Earliest": "tmin", "Latest": "tmax"}.items():
        off = pd.to_timedelta(shown[heading]).to_numpy() - pd.to_timedelta(clock(case[column]))
        assert abs(off).max() <= pd.Timedelta("1ms")
    assert shown["Truth"].between(shown["Earliest"], shown["Latest"]).all()
    assert len(reader.drawn("picked windows"))

    line = reader.drawn("picked inferred").iloc[2]
    reader.page.click("#unpick")
    place = reader.pixel("spectrum", (line.x0 + line.x1) / 2, (line.y0 + line.y1) / 2)
    reader.page.mouse.move(*place)
    assert reader.text("#tip").startswith("Case 180\n")
    reader.page.mouse.click(*place)
    assert reader.text("#case-name") == "Case 180"

    reader.page.fill("#search", "no such bag")
    assert reader.text("#matches") == "No such case"


def test_the_load_under_the_pointer_is_the_count_in_the_table(visit, demo, demo_page):
    events, moment = demo[2].events, demo[1].stoppages["start"].iloc[0] + pd.Timedelta("30s")
    so_far = events[(events["qid"] == "merge3:scanner") & (events["timestamp"] <= moment)]
    count = (so_far["lifecycle"] == "complete").sum() - (so_far["lifecycle"] == "start").sum()
    reader = visit(demo_page)
    belts = reader.texts("#load .labels > div")
    row = next(row for row, name in enumerate(belts) if name.startswith("merge3 → scanner"))
    reader.page.mouse.move(*reader.pixel("load", milliseconds(moment), (row + 0.5) / len(belts)))
    assert reader.text("#tip").startswith(f"merge3 → scanner\n{count} cases at 08:1")

    reader.page.locator("#wait-map g", has_text="chute1").click()
    assert reader.texts("#spectrum .labels > div")[-1] == "chute1"


def test_the_order_around_one_of_two_bags(visit, two_bags, tmp_path):
    report(two_bags, tmp_path / "bags.html")
    reader = visit(tmp_path / "bags.html")
    reader.find("50")
    events, edges = two_bags.events, two_bags.follows()
    own = events.index[events["pid"] == "50"]
    touching = edges[edges["source"].isin(own) | edges["target"].isin(own)]
    colours = set()
    for kind, count in touching["type"].value_counts().items():
        paths = reader.page.locator(f"#order path.{kind}")
        assert paths.count() == count
        colours.add(paths.first.evaluate("(path) => getComputedStyle(path).stroke"))
    assert len(colours) == 3
    reader.page.locator("#order g.other").first.click()
    assert reader.text("#case-name") == "Case 51"


def test_names_stay_text(visit, tmp_path):
    first, middle, last = "<img src=x onerror=alert(1)>", "$$x^2$$ {{ 7 * 7 }}", "</svg><!--&amp;"
    cases = ["<script>", "</script>", "</script><script>alert(1)</script>", "__proto__", "\"'`"]
    model = Model.model_validate(
        {
            "stations": {name: {"service": 1} for name in (first, middle, last)},
            "queues": [{"from": first, "to": middle, "travel": 5}, {"from": middle, "to": last}],
        }
    )
    rows = [
        (case, activity, pd.Timestamp("2030-01-01") + pd.Timedelta(seconds=20 * number + after))
        for number, case in enumerate(cases)
        for activity, after in [(first, 0), (last, 2 if case == "</script>" else 15)]
    ]
    log = read_log(pd.DataFrame(rows, columns=["pid", "activity", "timestamp"]))
    report(repair(log, model), tmp_path / "names.html", title="</title><script>alert(1)</script>")

    reader = visit(tmp_path / "names.html")
    assert reader.text("h1") == "</title><script>alert(1)</script>"
    assert reader.texts("#spectrum .labels > div") == [first, middle, last]
    for case in cases:
        reader.find(case)
        assert reader.text("#case-name") == f"Case {case}"
    assert reader.events()["Station"].unique().tolist() == [first, middle, last]
    reader.page.click("#conflicts button")
    assert reader.text("#case-name") == "Case </script>"
    assert reader.page.locator("img").count() == 0


def test_loops_guesses_open_windows_and_events_set_aside(visit, tmp_path):
    ways = ["ab", "bc", "bd", "ce", "de", "ea", "ef"]
    model = Model.model_validate(
        {
            "stations": {name: {"service": 1} for name in "abcdef"},
            "queues": [{"from": way[0], "to": way[1], "travel": 5} for way in ways],
        }
    )
    rows = [("lap", "a", 0), ("lap", "e", 25), ("lap", "a", 32), ("lap", "f", 70)]
    rows += [("open", "a", 100), ("open", "b", None), ("odd", "a", 120), ("odd", "nowhere", 125)]
    rows += [("odd", "b", 130), ("timeless", "a", None), ("timeless", "b", None)]
    log = pd.DataFrame(rows, columns=["pid", "activity", "timestamp"])
    log["timestamp"] = pd.to_datetime(log["timestamp"], unit="s", utc=True)
    report(repair(log, model), tmp_path / "odd.html", model=model, route=["b", "b"])

    reader = visit(tmp_path / "odd.html")
    labels = reader.texts("#spectrum .labels > div")
    assert labels[0] == labels[-1] == "b"
    reader.find("lap")
    assert "route guessed, 50% likely" in reader.events()["Source"].tolist()
    assert len(reader.drawn("picked guessed"))
    reader.find("open")
    assert reader.events().iloc[-1][["Latest", "Window"]].tolist() == ["—", "unbounded"]
    reader.find("odd")
    assert reader.events().set_index("Activity").loc["nowhere", "Source"] == "set aside"
    reader.find("timeless")
    assert reader.text("#case-name") == "Case timeless"
    assert "nowhere" in reader.text("#conflicts")
