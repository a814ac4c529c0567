import json
from datetime import timedelta
from functools import partial
from unicodedata import normalize

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from ekg.errors import ModelError
from ekg.layout import FOREVER, UNLIMITED, Layout
from ekg.loaders import read_model, write_model
from ekg.model import Model, Queue, Station
from tests.test_docs import blocks, page

CLEAN = """\
stations:
  Tür: {service: 1.5, recovery: 250ms}
  b:
    exact: true
queues:
  - {from: Tür, to: b, travel: 4, fifo: false}
"""
PLAIN = {
    "stations": {"Tür": {"service": 1.5, "recovery": 0.25}, "b": {"exact": True}},
    "queues": [{"from": "Tür", "to": "b", "travel": 4, "fifo": False}],
}
SAVED = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "windows-1252": CLEAN.encode("cp1252"),
    "a comment in any encoding": "# Приём\n".encode("cp1251") + CLEAN.encode(),
    "accent apart": CLEAN.replace("ü", "u\u0308", 1),
    "crlf": CLEAN.replace("\n", " \t\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace("  ", "\t"),
    "no-break spaces": CLEAN.replace("  ", "\xa0\xa0"),
    "code fence": f"```yaml\n---\n{CLEAN}```\n",
    "letter case": CLEAN.replace("stations", "Stations").replace("exact: true", "EXACT : Yes"),
    "decimal comma": CLEAN.replace("1.5", "1,5").replace("250ms", "0,25 s"),
    "empty section": CLEAN + "activities:\n",
    "aliases": CLEAN.replace("{service: 1.5,", "{<<: &usual {service: 1.5, recovery: 9},"),
    "json": json.dumps(PLAIN, indent="\t"),
    "compact json": json.dumps(PLAIN, separators=",:"),
}


@pytest.fixture
def read(save):
    return lambda content: read_model(save(content, "model.yaml"))


@pytest.fixture
def refusal(read):
    def refusal(content):
        with pytest.raises(ModelError, match=r"model\.yaml: ") as caught:
            read(content)
        return str(caught.value)

    return refusal


@pytest.mark.parametrize("way", SAVED)
def test_however_it_was_saved_it_reads_the_same(read, way):
    assert read(SAVED[way]) == Model.model_validate(PLAIN)


@pytest.mark.parametrize(
    "name", ["1", "no", "007", "1.10", "null", "1e3", "12:30", "2026-01-01", "y:S1_0"]
)
def test_names_stay_as_typed(read, name):
    model = read(f"stations:\n  {name}:\n  b:\nqueues:\n  - {{from: {name}, to: b}}\n")
    assert list(model.stations) == [name, "b"]
    assert model.queues[0].source == name


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "service",
            "servise",
            "line 2: stations.Tür.servise: unknown key; did you mean 'service'?",
        ),
        ("travel", "twq", "line 6: queues[0].twq: unknown key; did you mean 'travel'?"),
        ("exact", "colour", "line 4: stations.b.colour: unknown key; the keys here are service,"),
        ("stations", "station", "line 1: station: unknown key; did you mean 'stations'?"),
        ("from", "form", "line 6: queues[0].form: unknown key; did you mean 'from'?"),
        (
            "from: Tür",
            "from: Türe",
            "line 6: queues[0].from: no station 'Türe'; did you mean 'Tür'?",
        ),
        ("to: b, ", "", "line 6: queues[0].to: this key is needed"),
        ("travel: 4", "travel: -4", "line 6: queues[0].travel: '-4' is negative"),
        ("travel: 4", "travel: 4 m", "line 6: queues[0].travel: '4 m' is not a duration"),
        ("travel: 4", "travel: 1,500", "may mark decimals or thousands"),
        ("travel: 4", "travel:4", "put a space after the colon"),
        ("exact: true", "exact: maybe", "line 4: stations.b.exact: 'maybe' is not true or false"),
        ("exact: true", "service:", "line 4: stations.b.service: it has no value"),
        ("  b:\n", "  b:\n  b:\n", "line 4: stations.b: given twice, first on line 3"),
        ("fifo: false", "Travel: 5", "line 6: queues[0].Travel: given twice"),
        ("  - {", "  x: {", "line 5: queues: expected a list"),
        ("250ms}", "250ms", "from line 2"),
        ("    exact", "\texact", "indent with spaces, not tabs"),
        ("queues:", "format: 2\nlanes:", "line 5: format: this ekg reads model format 1, not 2"),
        (
            "queues:",
            "activities: {x: {station: b, lifecycle: end}}\nqueues:",
            "'start' or 'complete'",
        ),
        (
            "queues:",
            "queues:\n  - {from: Tür, to: b}",
            "line 5: queues: 2 queues are called 'Tür:b'",
        ),
        ("exact: true", "servers: 0", "line 4: stations.b.servers: '0' is not a whole number"),
        ("exact: true", "servers: 1.5", "line 4: stations.b.servers: '1.5' is not a whole"),
        ("exact: true", "servers: true", "line 4: stations.b.servers: 'true' is not a whole"),
        ("exact: true", "servers: 9876543210", "write 'unlimited'"),
        ("exact: true", "counted: yes", "stations.b.counted: 'yes' is not 'start', 'complete' or"),
        ("exact: true", "exact: true\n    max_service: 2", "line 5: stations.b.max_service: exact"),
        ("recovery:", "max_service:", "line 2: stations.Tür.max_service: it is below the least"),
        (
            "250ms}\n  b:\n    exact: true",
            "0, servers: 2}\n  b: {resource: Tür, servers: 3}",
            "line 3: stations.b.servers: 'Tür' shares the resource 'Tür' and says 2",
        ),
        ("fifo: false", "max_travel: 3", "line 6: queues[0].max_travel: it is below the least"),
        ("fifo: false", "capacity: -1", "line 6: queues[0].capacity: '-1' is not a whole number"),
        ("fifo: false", "capacity: 0", "line 6: queues[0].capacity: 0 is a direct handover"),
        ("fifo: false", "share: 30", "line 6: queues[0].share: '30' is not a share"),
        ("fifo: false", "share: nan", "line 6: queues[0].share: 'nan' is not a share"),
        (
            "fifo: false}",
            "share: 0.7}\n  - {from: Tür, to: Tür, share: 70%}",
            "line 7: queues[1].share: the shares of the queues out of 'Tür' add up to more than 1",
        ),
        (CLEAN, "# nothing\n", "it is empty"),
        (
            CLEAN,
            "case,activity\n1,a\n",
            "line 1: the model: expected keys such as format, stations",
        ),
    ],
    ids=range(37),
)
def test_a_fault_is_named_once_with_its_line_and_key(refusal, old, new, message):
    [line] = refusal(CLEAN.replace(old, new)).splitlines()
    assert message in line


def test_all_faults_are_listed_in_order(refusal):
    first, second = refusal(CLEAN.replace("fifo", "fido").replace("1.5", "x")).splitlines()
    assert "line 2" in first
    assert "line 6" in second


def test_limits(refusal):
    laughs = "a0: &a0 [x]\n" + "".join(
        f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(30)
    )
    assert "aliases" in refusal(laughs)
    assert "aliases" in refusal("stations: &all {a: *all}")
    assert "nested more than 100 deep" in refusal("[" * 101 + "]" * 101)
    assert "nest" in refusal("[" * 100_000)  # PyYAML may get there first
    assert "16 MiB" in refusal("x" * 17 * 2**20)
    assert "save it as UTF-8" in refusal(CLEAN.replace("Tür", "Приём").encode("cp1251"))


def test_a_written_model_is_for_people_to_read(tmp_path):
    write_model(Model.model_validate(PLAIN), path := tmp_path / "m.yaml", comments=["One\nTwo"])
    assert path.read_text("utf-8").splitlines() == [
        "# One",
        "# Two",
        "format: 1",
        "stations:",
        '  "Tür": {service: 1.5, recovery: 0.25}',
        "  b: {exact: true}",
        "queues:",
        '  - {from: "Tür", to: b, travel: 4, fifo: false}',
    ]


@pytest.mark.slow
@settings(max_examples=40)
@given(
    st.lists(
        st.sampled_from(["no", "<<", "~", "1.10"])
        | st.text(min_size=1).map(partial(normalize, "NFC")),
        min_size=1,
        unique=True,
    ),
    st.timedeltas(timedelta(0), timedelta(days=3000)),
)
def test_any_model_comes_back(tmp_path_factory, names, duration):
    model = Model.model_validate(
        {
            "stations": {name: {"service": duration} for name in names},
            "queues": [{"from": names[0], "to": names[-1], "id": names[0], "logged": True}],
            "activities": {names[0]: {"station": names[-1], "lifecycle": "complete"}},
        }
    )
    for ending in ("json", "yaml"):
        write_model(model, path := tmp_path_factory.getbasetemp() / f"any.{ending}")
        assert read_model(path) == model
    assert Model.model_validate(yaml.safe_load(path.read_bytes())) == model


PLANT = """\
stations:
  load: {service: 2, max_service: 2, resource: robot, counted: start}
  oven: {service: 5, max_service: 9, servers: Unlimited, fifo: true}
  unload: {resource: robot, servers: 2, counted: both}
queues:
  - {from: load, to: oven, capacity: 0, share: 25%}
  - {from: oven, to: unload, max_travel: 1min}
"""


def test_limits_become_arrays(read):
    layout = Layout.of(read(PLANT))
    assert layout.shares_resources
    assert (layout.resources, layout.resource.tolist()) == (["robot", "oven"], [0, 1, 0])
    assert layout.servers.tolist() == [2, UNLIMITED, 2]
    assert layout.max_service.tolist() == [2_000_000, 9_000_000, FOREVER]
    assert layout.exact.tolist() == [True, False, False]
    assert layout.station_fifo.tolist() == [False, True, False]
    assert layout.counted.tolist() == [[True, False], [False, False], [True, True]]
    assert layout.capacity.tolist() == [0, UNLIMITED]
    assert layout.max_travel.tolist() == [0, 60_000_000]
    assert layout.share.tolist() == pytest.approx([0.25, float("nan")], nan_ok=True)


@pytest.mark.parametrize("ending", ["yaml", "json"])
def test_limits_come_back(read, tmp_path, ending):
    write_model(model := read(PLANT), path := tmp_path / f"copy.{ending}")
    assert read_model(path) == model


def test_the_manuals_models_are_valid_and_it_has_every_key(tmp_path):
    for text in blocks("model.md", "yaml"):
        (tmp_path / "model.yaml").write_text(text)
        assert read_model(tmp_path / "model.yaml").stations
    for prefix, part in [("stations.NAME", Station), ("queues[]", Queue)]:
        for name, key in part.model_fields.items():
            assert f"`{prefix}.{key.alias or name}`" in page("model.md")
