import logging
import shutil

import pytest

from flows.refit import refit_flow
from flows.run import run_flow
from tasks.support import reuse
from tasks.support.job import Job
from tests.support.lines import AS_OF
from tests.support.workspaces import assert_same_tables, make_workspace, network, table
from wearline.settings import make_settings
from wearline.storage.store import Store

DEARER = {"costs.failure_surcharge": 5}


@pytest.fixture(scope="module")
def published(prefect_server, tmp_path_factory):
    workspace = make_workspace(tmp_path_factory.mktemp("reuse"), network(points=60, campaigns=4))
    return workspace, run_flow(workspace).run


@pytest.fixture
def workspace(published, tmp_path):
    return shutil.copytree(published[0], tmp_path / "copy", symlinks=True)


@pytest.fixture
def reused(caplog):
    """Takes what the runs since the last call said that they reused."""
    caplog.set_level(logging.INFO, "wearline.progress")

    def take():
        said = [record.message for record in caplog.records if record.name == "wearline.progress"]
        caplog.clear()
        return [line.split()[2] for line in said if line.startswith("Reused") and "of 2 lines" in line]

    return take


def test_a_change_of_costs_reuses_histories_and_fits_and_gives_the_tables_of_a_fresh_run(workspace, reused):
    quick = refit_flow(workspace, changes=DEARER).run
    assert reused() == ["histories", "fits"]
    shutil.rmtree(workspace / "cache")
    assert_same_tables(quick, refit_flow(workspace, changes=DEARER).run)
    assert reused() == []
    assert not table(quick, "zones").equals(table(workspace / "reports" / "latest", "zones"))


def test_a_backtest_reuses_the_plan_and_gives_the_tables_of_a_fresh_one(workspace, reused):
    quick = refit_flow(workspace, study="backtest").run
    assert reused() == ["histories", "fits", "policies"]
    shutil.rmtree(workspace / "cache")
    assert_same_tables(quick, refit_flow(workspace, study="backtest").run)


def test_a_damaged_cache_changes_no_table_and_a_small_one_stays_small(published, workspace, reused):
    entries = sorted((workspace / "cache").iterdir())
    contents = [entry.read_bytes() for entry in entries]
    for number, (entry, data) in enumerate(zip(entries, contents, strict=True)):
        entry.write_bytes([data[:-9], data[:40] + b"?" * 8 + data[48:], contents[number - 1]][number % 3])
    assert_same_tables(published[1], refit_flow(workspace, changes={"compute.cache_mb": 0.02}).run)
    assert "histories" not in reused()
    assert 0 < sum(entry.stat().st_size for entry in (workspace / "cache").iterdir()) <= 20_000


def test_a_cache_that_cannot_be_written_changes_no_table(published, workspace, reused, caplog):
    shutil.rmtree(workspace / "cache")
    (workspace / "cache").write_text("in the way")
    assert_same_tables(published[1], refit_flow(workspace).run)
    assert "cannot be written to" in caplog.text


def test_a_result_is_computed_again_when_anything_that_it_may_read_changes(workspace, monkeypatch):
    def is_reused(changes=None, as_of=AS_OF, store=None):
        job = Job(workspace, make_settings(changes or {}), as_of, workspace)
        results = reuse.StepResults("step", job, store or Store(workspace), {"costs"})
        assert results.get(lambda: 7, "N0") == 7
        return results.tally.reused == 1

    fewer_files = Store(workspace)
    fewer_files.catalogue.files.pop()
    assert [is_reused(), is_reused(), is_reused({"costs": {"per_site": 1}})] == [False, True, True]
    assert not is_reused({"budget": {"years": 2}})
    assert not is_reused(as_of=AS_OF.replace(year=2001))
    assert not is_reused(store=fewer_files)
    monkeypatch.setattr(reuse, "code_version", lambda: "newer")
    assert not is_reused()


def test_a_step_cannot_read_the_settings_that_its_key_leaves_out(workspace):
    job = Job(workspace, make_settings({}), AS_OF, workspace)
    with pytest.raises(AttributeError, match="costs"):
        _ = reuse.StepResults("step", job, Store(workspace), {"costs"}).settings.costs
    assert job.settings.costs.failure_surcharge == 3
