import os

import pyarrow.parquet as pq

from tasks.support.compare import compare_strategies
from tasks.support.job import Job
from tasks.support.programme import plan_programme
from tests.support.lines import AS_OF, MARKINGS
from tests.support.planned import run_of, with_budget
from wearline.ingest.intake import take_in
from wearline.storage.workspace import Workspace
from wearline.tables.plan import SECTIONS
from wearline.tables.programme import DEFERRED, PROGRAMME, PROGRAMME_YEARS, SCENARIOS
from wearline.validation.rules import check_directly


def job_with(folder, settings):
    """The draft has the plan of one line, L0, which the store knows by one reading."""
    (folder / "campaign.csv").write_text("line,position_m,date,rl\nL0,0,2025-09-15,300\n")
    os.utime(folder / "campaign.csv", (0, 0))
    take_in(Workspace(folder), settings, [folder / "campaign.csv"], check_directly)
    (folder / "draft").mkdir()
    return Job(folder, settings, AS_OF, run_of(folder / "draft"))


def test_without_a_budget_nothing_is_put_off(tmp_path):
    job = job_with(tmp_path, MARKINGS)
    assert plan_programme.fn(job) == []
    sections = SECTIONS.read(job.draft)
    assert sections["due"].notna().all() and sections["planned"].isna().all()
    assert DEFERRED.read(job.draft).empty
    assert PROGRAMME_YEARS.read(job.draft)["year"].tolist() == [2026, 2027, 2028, 2029, 2030] * 2


def test_with_a_budget_every_table_is_written_under_its_schema(tmp_path):
    job = job_with(tmp_path, with_budget(200, years=1))
    assert [notice.code for notice in plan_programme.fn(job)] == ["works_deferred"]
    assert compare_strategies.fn(job) == []
    for table in (SECTIONS, PROGRAMME, DEFERRED, PROGRAMME_YEARS, SCENARIOS):
        assert pq.read_schema(job.draft / table.file) == table.schema
        assert len(table.read(job.draft)) > 0
    assert 0 < SECTIONS.read(job.draft).dropna(subset="planned")["cost"].sum() <= 200
