"""The sheets of a water network's workbook: the work list, the projects, the pipes and the thresholds."""

from collections.abc import Iterator

from wearline.reports.changes import Changes
from wearline.reports.content.pipe_projects import ordered_projects
from wearline.reports.content.pipes import ranked_pipes
from wearline.reports.fields import Field, Fields, WorkbookSheet
from wearline.reports.plan import PublishedPlan, Row, grouped
from wearline.tables.pipes import COHORTS


def pipe_sheets(plan: PublishedPlan, changes: Changes | None, make: Fields) -> Iterator[WorkbookSheet]:
    words, pipes, projects = plan.words, ranked_pipes(plan), ordered_projects(plan)
    district = [make("district", "text", "line")] if plan.settings.pipes.line else []
    pipe = [make("pipe", "text", "id"), *district]
    if projects:
        yield WorkbookSheet(words("pipe_work_list"), _work_fields(pipe, make), _work_rows(projects, pipes))
        yield WorkbookSheet(words("projects"), _project_fields(district, make), projects)
    yield WorkbookSheet(words("ranking"), _ranking_fields(pipe, make), pipes)
    if cohorts := plan.rows(COHORTS):
        yield WorkbookSheet(words("thresholds_short"), _cohort_fields(make), cohorts)
    if changes and changes.rows:
        moved = [
            *pipe,
            make.term("change", "change", "kind"),
            make("rank_before", "whole", "before"),
            make("rank_now", "whole", "now"),
        ]
        yield WorkbookSheet(words("changes_short"), moved, changes.rows)


def _work_rows(projects: list[Row], pipes: list[Row]) -> list[Row]:
    """The pipes that we are to replace, project by project."""
    members = grouped((row for row in pipes if row["planned"]), "project")
    ours = (one for one in projects if one["status"] != "external")
    return [row | {"project_rank": one["rank"]} for one in ours for row in members[one["project"]]]


def _work_fields(pipe: list[Field], make: Fields) -> list[Field]:
    return [
        make("project_start", "day", "planned"),
        make("rank", "whole", "project_rank"),
        make("project", "text"),
        *pipe,
        make("cohort", "text"),
        make("length", "metres", "length_m", unit="m"),
        make("past_failures", "whole"),
        make("pipe_cost", "money", "replacement_cost"),
        make("done_on", "day", lambda row: None),
    ]


def _project_fields(district: list[Field], make: Fields) -> list[Field]:
    return [
        make("project_start", "day", "planned"),
        make("rank", "whole"),
        make("project", "text"),
        *district,
        make.term("project_status", "project_status", "status")._replace(is_optional=True),
        make("project_pipe_count", "whole", "pipes"),
        make("length", "metres", "length_m", unit="m"),
        make("expected_failures", "decimal"),
        make("project_cost", "money", "cost"),
        make("project_saving", "money", "saving"),
        make("saving_per_cost", "decimal"),
        make("economic_year", "whole"),
        make.note(),
    ]


def _ranking_fields(pipe: list[Field], make: Fields) -> list[Field]:
    """The optional columns are those that a run may lack."""
    return [
        make("rank", "whole"),
        *pipe,
        make("laid", "day"),
        make("length", "metres", "length_m", unit="m"),
        make("past_failures", "whole"),
        make("last_failure", "day"),
        make("p_failure", "share"),
        make("expected_failures", "decimal"),
        make("failures_at_most", "whole", "failures_high", optional=True),
        make("per_km_year", "decimal", "expected_per_km_year"),
        make("pipe_threshold", "decimal", "threshold_per_km_year", optional=True),
        make("economic_year", "whole", optional=True),
        make("project", "text", optional=True),
        make.note(),
    ]


def _cohort_fields(make: Fields) -> list[Field]:
    return [
        make("cohort", "text"),
        make("project_pipe_count", "whole", "pipes"),
        make.distance("length", lambda row: row["length_m"]),
        make("past_failures", "whole"),
        make("cohort_rate", "decimal", "expected_per_km_year"),
        make("pipe_threshold", "decimal", "threshold_per_km_year"),
        make.distance("past_threshold", lambda row: row["past_threshold_m"]),
    ]
