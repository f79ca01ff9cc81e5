"""The task that compares strategies, once the plan and its programme are in the draft."""

from prefect import task
from prefect.cache_policies import NO_CACHE
from threadpoolctl import threadpool_limits

from tasks.rebuild import treatment_lives
from tasks.support.job import Job
from wearline.messages import Notice
from wearline.programme.agency import Agency
from wearline.storage.store import Store
from wearline.studies.compare.study import compare
from wearline.tables.programme import SCENARIOS


@task(name="compare-strategies", cache_policy=NO_CACHE)
def compare_strategies(job: Job) -> list[Notice]:
    """Write the scenarios table into `job.draft`."""
    with threadpool_limits(1):
        lives = treatment_lives(job, job.as_of)
        agency = Agency(Store(job.workspace), job.settings, job.as_of, job.draft, lives)
        comparison = compare(job.draft, job.settings, job.as_of, terms=agency.terms)
    SCENARIOS.write(job.draft, comparison.rows)
    return comparison.notices
