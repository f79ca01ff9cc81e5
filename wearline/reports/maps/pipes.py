"""The map of a water network: each pipe's rank and year of replacement, and the first year's projects."""

import numpy as np
import pandas as pd
import shapely

from wearline.programme.pipe_years import programme_days
from wearline.reports.blocks import Blocks
from wearline.reports.charts.network_map import MapView, SiteCard
from wearline.reports.content.pipe_projects import ordered_projects
from wearline.reports.maps.drawing import CONDITION, MOST_SITES, YEARS, Layer, map_blocks
from wearline.reports.maps.table import read_pipes
from wearline.reports.plan import PublishedPlan, Row
from wearline.reports.words import Words
from wearline.tables.pipes import PIPES

# Pipes drawn, of about 25 bytes in each view. Beyond it, only the first-ranked are.
MOST_PIPES = 80_000
# The classes of rank, as shares of the network's length: about five years of renewals, and a generation's.
RANK_SHARES = (0.05, 0.2)
MOST_IDS_LISTED = 200


def pipe_map(plan: PublishedPlan) -> Blocks:
    words = plan.words
    pipes = PIPES.read(plan.folder, columns=["id", "rank", "cumulative_length_share", "project", "planned"])
    pipes = pipes.assign(shape=read_pipes(plan.folder, pipes["id"])).sort_values(["rank", "id"])
    absent, drawn = pipes["id"][pipes["shape"].isna()].tolist(), pipes.dropna(subset="shape")
    listed = absent[:MOST_IDS_LISTED] + ["…"] * (len(absent) > MOST_IDS_LISTED)
    remarks = [words("map.absent_pipes", count=len(absent), ids=listed)] * bool(absent)
    remarks += [words("map.first_pipes", count=MOST_PIPES)] * (len(drawn) > MOST_PIPES)
    planned = [row for row in ordered_projects(plan) if row["planned"] and row["rank"]]
    first = [row for row in planned if row["planned"].year == planned[0]["planned"].year]
    remarks += [words("map.first_sites", count=MOST_SITES)] * (len(first) > MOST_SITES)
    members, shapes = drawn.groupby("project").indices, drawn["shape"].to_numpy()
    sites = [
        (_card(row, words), shapely.multilinestrings(shapely.get_parts(shapes[members[row["project"]]])))
        for row in first[:MOST_SITES]
        if row["project"] in members
    ]
    yield from map_blocks(plan, _layers(drawn[:MOST_PIPES], plan), sites, {}, remarks)


def _layers(pipes: pd.DataFrame, plan: PublishedPlan) -> list[Layer]:
    words, first_year = plan.words, programme_days(plan.settings, plan.as_of)[0].year
    share = pipes["cumulative_length_share"].to_numpy(float)
    ranks = np.where(np.isnan(share), 0, 3 - np.searchsorted(RANK_SHARES, share))
    rank_names = [
        words("map.unranked"),
        words("map.other_pipes"),
        words("map.next_share", share=RANK_SHARES[1] - RANK_SHARES[0]),
        words("map.first_share", share=RANK_SHARES[0]),
    ]
    latest = len(YEARS) - 2
    waits = (pd.to_datetime(pipes["planned"]).dt.year - first_year).clip(0, latest)
    year_names = [
        *map(str, range(first_year, first_year + latest)),
        words("or_later", year=first_year + latest),
    ]
    views = [
        (words("map.risk"), rank_names, CONDITION, ranks),
        (words("map.year"), [words("not_planned"), *year_names[::-1]], YEARS, (1 + latest - waits).fillna(0)),
    ]
    return [
        Layer(
            MapView(title, names, strokes),
            pipes["shape"].to_numpy(),
            np.asarray(classes, dtype=np.int64),
            np.zeros(len(pipes), dtype=np.int64),
        )
        for title, names, strokes, classes in views
    ]


def _card(project: Row, words: Words) -> SiteCard:
    facts = [
        (words("project_pipe_count"), words.number(project["pipes"], 0)),
        (words("length"), words.amount(round(project["length_m"]), "m")),
        (words("project_start"), words.day(project["planned"])),
        (words("project_cost"), words.money(project["cost"])),
        (words("saving_per_cost"), words.number(project["saving_per_cost"], 2)),
    ]
    return SiteCard(
        project["rank"], words("map.project", rank=project["rank"], name=project["project"]), facts
    )
