"""Model files of the first release. `as-read.json` has what that release read from each."""

import json
from pathlib import Path

import pytest

from ekg.layout import FOREVER, UNLIMITED, Layout
from ekg.loaders import read_model, write_model

RELEASED = Path(__file__).parent / "released"
AS_READ = json.loads((RELEASED / "as-read.json").read_text())


def within(old, new):
    if isinstance(old, dict):
        return all(within(value, new[key]) for key, value in old.items())
    if isinstance(old, list):
        return all(within(*pair) for pair in zip(old, new, strict=True))
    return old == new


@pytest.mark.parametrize("name", AS_READ)
def test_a_released_model_opens_whole_and_means_the_same(name):
    model = read_model(RELEASED / name)
    assert within(AS_READ[name], model.model_dump(mode="json"))
    layout = Layout.of(model)
    assert layout.resources == layout.stations == list(AS_READ[name]["stations"])
    assert set(layout.servers) == {1}
    assert (set(layout.capacity), set(layout.max_travel)) == ({UNLIMITED}, {FOREVER})
    assert list(layout.max_service < FOREVER) == [at.exact for at in model.stations.values()]


def test_a_model_without_the_newer_keys_is_written_as_the_release_wrote_it(tmp_path):
    write_model(read_model(RELEASED / "by-hand.yaml"), tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == (RELEASED / "written.json").read_text()
