"""The task that draws up the work programme, once the plan's tables are in the draft."""

from prefect import task
from prefect.cache_policies import NO_CACHE
from threadpoolctl import threadpool_limits

from tasks.support.job import Job
from wearline.messages import Notice
from wearline.programme.draw_up import draw_up
from wearline.storage.store import Store


@task(name="plan-programme", cache_policy=NO_CACHE)
def plan_programme(job: Job) -> list[Notice]:
    """Write the sections, sites and programme into `job.draft`, and complete its zones."""
    with threadpool_limits(1):
        programme = draw_up(job.draft, job.settings, job.as_of, Store(job.workspace).marker_labels)
    programme.write(job.draft)
    return programme.notices
