"""`report` and `ekg report`: what goes in, and the files that come out."""

import html
import re
from xml.etree import ElementTree

import pandas as pd
import pytest
from PIL import Image

from ekg.errors import EkgError, LogError, ModelError, UsageError
from ekg.examples import example_model
from ekg.loaders import read_log, read_model, write_log, write_model, write_table
from ekg.repairing import repair
from ekg.reporting import report


def words_of(page):
    markup = re.sub(r"<(script|style).*?</\1>", "", page.read_text("utf-8"), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<.*?>", "", markup, flags=re.DOTALL)).split())


def texts_of(picture):
    return [text.text for text in ElementTree.parse(picture).iterfind(".//{*}text")]


def headline_of(page):
    found = re.search(
        r"1 stoppage\. (.*) stood still for (\d+) s from 08:(\d\d):(\d\d)", words_of(page)
    )
    return found[1], int(found[2]), 60 * int(found[3]) + int(found[4])


@pytest.mark.slow
@pytest.mark.parametrize("given", ["repair", "table and model", "table"])
def test_the_stoppage_is_named_whatever_is_given(demo, tmp_path, given):
    model, simulation, repaired = demo
    source = repaired if given == "repair" else repaired.events
    report(source, tmp_path / "page.html", model=model if "model" in given else None, sensors=False)
    stretch, length, start = headline_of(tmp_path / "page.html")
    true_start = simulation.stoppages["start"].iloc[0]
    assert stretch.startswith("merge1 → ")
    assert length == pytest.approx(60, abs=3)
    assert start == pytest.approx(60 * true_start.minute + true_start.second, abs=4)


def test_the_blocked_sorter_leads_with_a_stop_of_its_first_belt(data, tmp_path):
    log = read_log(data / "sorter" / "blocked.csv")
    repaired = repair(log, data / "sorter" / "model.yaml", solver="propagate", estimate="quick")
    report(repaired.events, tmp_path / "page.html")
    assert re.search(
        r"The worst: .{1,40} stood still for 2[4-6] s", words_of(tmp_path / "page.html")
    )


@pytest.mark.slow
def test_stoppages_of_another_log_are_not_dropped_in_silence(two_bags, tmp_path, caplog):
    times = {"start": ["2020-01-01T09:00:30Z"], "end": ["2020-01-01T09:00:40Z"]}
    report(two_bags, tmp_path / "page.html", stoppages=pd.DataFrame({"queues": ["x:y"], **times}))
    assert "left out 1 stoppage on queues that the log lacks" in caplog.text


@pytest.mark.slow
def test_the_summary_counts_the_log_and_judges_it_by_the_truth(two_bags, paper, tmp_path):
    truth = read_log(paper / "complete.csv")
    report(two_bags, tmp_path / "page.html", truth=truth)
    words = words_of(tmp_path / "page.html")
    assert "Cases2 Observed events8 Inferred events8 Mean window4.8 s widest 6 s" in words
    assert "0 outside their window" in words
    assert "None: the log fits its model." in words

    truth.loc[truth["activity"] == "m3_c", "timestamp"] -= pd.Timedelta("7s")
    report(two_bags, tmp_path / "page.html", truth=truth)
    assert "1 outside their window" in words_of(tmp_path / "page.html")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("09:05", "9:07:00"),
        ("2026-01-05T09:05", "2026-01-05T08:07Z"),
        (pd.Timestamp("2026-01-05T08:05Z"), pd.Timestamp("2026-01-05T09:07")),
    ],
)
def test_a_span_keeps_the_cases_under_way_in_it(demo, tmp_path, start, end):
    events = demo[2].events
    report(demo[2], tmp_path / "page.html", start=start, end=end, timezone="Europe/Berlin")
    lives = events.groupby("pid")["timestamp"].agg(["min", "max"])
    under_way = (
        (lives["min"] <= "2026-01-05T08:07Z") & (lives["max"] >= "2026-01-05T08:05Z")
    ).sum()
    assert f"09:05:00 to 09:07:00 (UTC+01:00) Cases{under_way} " in words_of(tmp_path / "page.html")


def test_a_still_picture_keeps_names_as_text(demo, tmp_path):
    _, simulation, repaired = demo
    events = repaired.events.replace({"rid": {"scanner": "$5 <or> $6", "merge2": "$\\nope{$\x07"}})
    report(events, tmp_path / "still.svg", stoppages=simulation.stoppages, title="$a$")
    expected = {"$a$", "$5 <or> $6", "$\\nope{$ ", "stopped 60 s", "inferred", "time window"}
    assert expected <= set(texts_of(tmp_path / "still.svg"))


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"path": "page.txt"}, UsageError, r"end it in \.html"),
        ({"path": "absent/page.html"}, EkgError, "there is no folder"),
        ({"start": "noon"}, UsageError, "'noon' is not a time"),
        ({"start": "25:61"}, UsageError, "'25:61' is not a time"),
        ({"start": "2h"}, UsageError, "outside the log, which runs from 2020-01-01 09:00:15"),
        ({"start": "50s", "end": "10s"}, UsageError, "which is not after"),
        ({"timezone": "Mars/Olympus"}, UsageError, "no time zone 'Mars/Olympus'"),
        ({"model": example_model("sorter")}, ModelError, "another model.* no station 'c3'"),
        ({"stoppages": pd.DataFrame({"pid": []})}, LogError, "no column 'queues'"),
        (
            {"stoppages": pd.DataFrame({"queues": ["q"], "start": ["soon"], "end": ["later"]})},
            LogError,
            "row 0: start 'soon' is not an ISO time",
        ),
    ],
)
def test_bad_input_is_refused_in_words(two_bags, tmp_path, options, error, message):
    options = dict(options)
    with pytest.raises(error, match=message):
        report(two_bags, tmp_path / options.pop("path", "page.html"), **options)
    assert not list(tmp_path.iterdir())


def test_the_command_reads_the_files_of_a_repair(run_ekg, demo, tmp_path):
    model, simulation, _ = demo
    log = simulation.partial.copy()
    log.loc[log.index[-1], "activity"] = "=lost"
    repaired = repair(log, model, solver="propagate", estimate="quick")
    write_log(repaired.events, tmp_path / "sorted.csv")
    write_table(repaired.conflicts, tmp_path / "conflicts.csv")
    write_table(simulation.stoppages, tmp_path / "stoppages.csv")
    files = ["--conflicts", "conflicts.csv", "--stoppages", "stoppages.csv"]
    done = run_ekg("report", "sorted.csv", *files, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert headline_of(tmp_path / "report.html")[:2] == ("merge1 → scanner", 60)
    assert repaired.conflicts["message"][0] in words_of(tmp_path / "report.html")


def test_the_command_draws_a_picture(run_ekg, demo, tmp_path):
    model, simulation, repaired = demo
    write_log(repaired.events, tmp_path / "sorted.csv")
    write_log(simulation.complete, tmp_path / "truth.csv")
    write_model(model, tmp_path / "model.yaml")
    flags = (
        "--model model.yaml --truth truth.csv --route feed3 --route scanner --from 8min --to 14min"
    )
    done = run_ekg("report", "sorted.csv", "-o", "still.png", *flags.split(), cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert Image.open(tmp_path / "still.png").width > 1500


def test_the_command_reports_on_a_log_in_the_graph(run_ekg, graph, neo4j_env, paper, tmp_path):
    graph.load(read_log(paper / "partial.csv"), "reported", model=read_model(paper / "model.yaml"))
    graph.repair("reported")
    done = run_ekg("report", "--log", "reported", env=neo4j_env, cwd=tmp_path)
    graph.drop("reported")
    assert done.returncode == 0, done.stderr
    words = words_of(tmp_path / "report.html")
    assert words.startswith("reported · ekg report")
    assert "Inferred events8" in words
    assert "None: the log fits its model." in words


def test_the_command_explains_what_it_needs(run_ekg, paper, tmp_path):
    done = run_ekg("report", paper / "partial.csv", cwd=tmp_path)
    assert done.returncode == 1
    assert "partial.csv is not repaired; run `ekg repair`" in done.stderr
    done = run_ekg("report", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (
        2,
        "error: give either a repaired file or --log NAME\n",
    )
