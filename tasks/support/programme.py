"""The task that draws up the work programme, once the plan's tables are in the draft."""

from prefect import task
from prefect.cache_policies import NO_CACHE
from threadpoolctl import threadpool_limits

from tasks.support.job import Job
from wearline.messages import Notice
from wearline.programme.draw_up import draw_up
from wearline.storage.store import Store
from wearline.tables.plan import SECTIONS
from wearline.tables.programme import DEFERRED, PROGRAMME, PROGRAMME_YEARS


@task(name="plan-programme", cache_policy=NO_CACHE)
def plan_programme(job: Job) -> list[Notice]:
    """Write the programme's tables into `job.draft` and, with a budget, give its sections `planned`."""
    with threadpool_limits(1):
        programme = draw_up(job.draft, job.settings, job.as_of, Store(job.workspace).marker_labels)
    PROGRAMME.write(job.draft, programme.works)
    DEFERRED.write(job.draft, programme.deferred)
    PROGRAMME_YEARS.write(job.draft, programme.years)
    if programme.sections is not None:
        SECTIONS.write(job.draft, programme.sections)
    return programme.notices
