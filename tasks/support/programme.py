"""The task that draws up the work programme, once the plan's tables are in the draft."""

from prefect import task
from prefect.cache_policies import NO_CACHE
from threadpoolctl import threadpool_limits

from tasks.rebuild import treatment_lives
from tasks.support.job import Job
from tasks.support.progress import report
from wearline.messages import Message, Notice
from wearline.programme.agency import Agency
from wearline.programme.condition import condition_table
from wearline.programme.draw_up import draw_up
from wearline.programme.target import TargetSearch
from wearline.storage.store import Store
from wearline.tables.network import BUDGET_CURVE, CONDITION


@task(name="plan-programme", cache_policy=NO_CACHE)
def plan_programme(job: Job) -> list[Notice]:
    """Write the programme's tables and the agency's into `job.draft`, and complete its zones."""
    store, settings = Store(job.workspace), job.settings
    with threadpool_limits(1):
        agency = Agency(store, settings, job.as_of, job.draft, treatment_lives(job, job.as_of))
        programme = draw_up(job.draft, settings, job.as_of, store.marker_labels, agency.terms)
        programme.write(job.draft)
        agency.write_tables(job.previous)
        CONDITION.write(job.draft, condition_table(agency))
        notices = [*programme.notices, *agency.notices()]
        if settings.budget.target_share is not None:
            report("Finding the budget for the target")
            search = TargetSearch(job.draft, settings, job.as_of, agency.terms)
            BUDGET_CURVE.write(job.draft, list(search.rows()))
            notices.append(search.notice())
    if job.study == "compare" and (settings.classes or settings.treatments or agency.decided):
        notices.append(Notice.of(Message("compare_plain")))
    return notices
