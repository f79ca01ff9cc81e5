"""The tasks that draw up the work programme, once the plan's tables are in the draft."""

from collections import defaultdict

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.logging import get_run_logger
from threadpoolctl import threadpool_limits

from tasks.rebuild import treatment_lives
from tasks.support.batches import Batch
from tasks.support.job import Job
from tasks.support.parts import leave_out
from tasks.support.progress import report
from tasks.support.retries import RETRIES
from wearline.messages import Notice
from wearline.planning.notices import unplanned_line
from wearline.programme.agency import Agency
from wearline.programme.condition import condition_table
from wearline.programme.draw_up import assembled, draw_up, needed_rows
from wearline.programme.faults import Faults
from wearline.programme.road_rows import RoadRows
from wearline.programme.target import TargetSearch
from wearline.storage.store import Store
from wearline.tables.network import BUDGET_CURVE, CONDITION
from wearline.tables.plan import ZONES


@task(name="choose-works", cache_policy=NO_CACHE, **RETRIES)
def choose_works(job: Job, lines: Batch) -> tuple[list[RoadRows], list[Notice]]:
    """The works, without a budget, on the roads whose first line is in this batch, and the lines left out."""
    store, roads = Store(job.workspace), defaultdict(list)
    for line in sorted(set(ZONES.read(job.draft, columns=["line"])["line"])):
        roads[store.roads.road_of(line)].append(line)
    own = [line for road in roads.values() if road[0] in lines for line in road]
    if not own:
        return [], []
    faults: Faults = {}
    with threadpool_limits(1):
        agency = Agency(store, job.settings, job.as_of, job.draft, treatment_lives(job, job.as_of), own)
        rows = needed_rows(job.draft, job.settings, job.as_of, agency.terms, own, faults)
    return rows, _unplanned(faults)


@task(name="plan-programme", cache_policy=NO_CACHE)
def plan_programme(job: Job, roads: list[RoadRows] | None = None) -> list[Notice]:
    """Write the programme's tables and the agency's into `job.draft`, and complete its zones.

    The works are chosen here, unless `choose_works` has given the rows of all the `roads`. A road whose works
    cannot be chosen is taken out of the draft, with a notice for each of its lines.
    """
    store, settings = Store(job.workspace), job.settings
    faults: Faults = {}
    with threadpool_limits(1):
        agency = Agency(store, settings, job.as_of, job.draft, treatment_lives(job, job.as_of))
        if roads:
            programme = assembled(job.draft, roads, store.marker_labels)
        else:
            programme = draw_up(job.draft, settings, job.as_of, store.marker_labels, agency.terms, faults)
        if faults:
            leave_out(job, list(faults))
            agency = Agency(store, settings, job.as_of, job.draft, agency.lives)
        programme.write(job.draft)
        agency.write_tables(job.previous)
        CONDITION.write(job.draft, condition_table(agency))
        notices = [*_unplanned(faults), *programme.notices, *agency.notices()]
        if settings.budget.target_share is not None:
            report("Finding the budget for the target")
            search = TargetSearch(job.draft, settings, job.as_of, agency.terms)
            BUDGET_CURVE.write(job.draft, list(search.rows()))
            notices.append(search.notice())
    return notices


def _unplanned(faults: Faults) -> list[Notice]:
    for line, error in faults.items():
        get_run_logger().error("Line %s failed", line, exc_info=error)
    return [unplanned_line(line, error) for line, error in faults.items()]
