import pandas as pd
import pytest

import ekg

_WINDOWS = ["pid", "activity", "lifecycle", "rid", "observed", "tmin", "tmax"]


def _sure(events):
    sure = events[events["route_certain"] | events["observed"]]
    by_case = sure["pid"].fillna(sure["event_id"]).argsort(kind="stable")
    return sure[_WINDOWS].iloc[by_case].reset_index(drop=True)


@pytest.fixture(scope="session")
def client():
    """A cluster in this process, which spares the tests its start."""
    from distributed import Client

    quiet = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    threads = {"processes": False, "n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1"}
    with Client(
        **threads, protocol="tcp://", dashboard_address=None, scheduler_kwargs=quiet
    ) as client:
        yield client


@pytest.fixture
def sliced(client, tmp_path):
    """`sliced(log, model, size)` gives the repaired table, and what else the repair returned."""

    def run(log, model, size, **options):
        source, output = tmp_path / "log.parquet", tmp_path / "out.parquet"
        ekg.write_log(log, source)
        options = {"estimate": "quick", "dask": client, "slice_size": size} | options
        result = ekg.repair_in_slices(source, model, output, **options)
        return ekg.read_log(output), result

    return run


@pytest.fixture(scope="session")
def as_whole():
    """Assert that a table has the windows of one whole repair, and replays if that does."""

    def compare(events, log, model, **options):
        whole = ekg.repair(log, model, estimate="quick", solver="propagate", **options)
        pd.testing.assert_frame_equal(_sure(events), _sure(whole.events))
        logged = [sorted(each["event_id"][each["observed"]]) for each in (events, whole.events)]
        assert logged[0] == logged[1]
        assert events["event_id"].is_unique
        model = whole.learned.model
        slack = {"tolerance": options.get("tolerance", 0)}
        broken = [set(ekg.check(each, model, **slack)["pid"]) for each in (events, whole.events)]
        assert broken[0] <= broken[1]
        return whole

    return compare
