"""Grouping neighbouring pipes into projects: by where they touch, or else by their street."""

import heapq
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from wearline.arrays import Bools, Floats, Ints
from wearline.settings.pipes import Replacement


@dataclass(frozen=True)
class Neighbours:
    """What is known of where n pipes lie.

    `touching`, of shape (2, pairs), numbers the pipes that touch, among those that are `drawn`. `streets`
    numbers each pipe's street or group, with -1 for none.
    """

    drawn: Bools
    touching: Ints
    streets: Ints


def group_projects(
    lengths: Floats,
    savings: Floats,
    costs: Floats,
    areas: Ints,
    neighbours: Neighbours,
    site_cost: float,
    settings: Replacement,
) -> Ints:
    """The project of each pipe, numbered from 0. No project spans two `areas`; area -1 is in none, as -1.

    Drawn pipes are grouped with those they touch, others with their street, and the rest stay alone.
    """
    projects, merits = np.full(len(lengths), -1), savings / costs
    first, second = neighbours.touching
    joined = neighbours.touching[:, (areas[first] == areas[second]) & (areas[first] >= 0)]
    drawn = np.flatnonzero(neighbours.drawn & (areas >= 0))
    if len(drawn):
        growth = _Growth(lengths, savings, costs, joined, site_cost, settings)
        projects[drawn] = growth.projects(drawn[np.argsort(-merits[drawn], kind="stable")])[drawn]
    rest = np.flatnonzero(~neighbours.drawn & (areas >= 0))
    streets = np.where(neighbours.streets[rest] >= 0, neighbours.streets[rest], -1 - rest)
    pipes = pd.DataFrame({"area": areas[rest], "street": streets, "length": lengths[rest]}, index=rest)
    parts = _street_parts(pipes.iloc[np.argsort(-merits[rest], kind="stable")], settings)
    projects[parts.index] = projects.max(initial=-1) + 1 + parts
    return projects


def _street_parts(pipes: pd.DataFrame, settings: Replacement) -> pd.Series:
    """One project a street. A long one is cut in parts of about equal length, in the order of `pipes`."""
    street = pipes.groupby(["area", "street"]).ngroup()
    lengths = pipes["length"].groupby(street)
    total = lengths.transform("sum")
    part = (lengths.cumsum() - pipes["length"] / 2) / total * np.ceil(total / settings.longest_project_m) // 1
    # A part that one long pipe has left too short joins the next, or else the one before.
    part = part.where(pipes["length"].groupby([street, part]).transform("sum") >= settings.shortest_project_m)
    part = part.groupby(street).bfill().groupby(street).ffill().fillna(0)
    return part.groupby([street, part]).ngroup()


class _Growth:
    """Projects grown from the worst pipe outward, each along the best of the pipes that it touches."""

    def __init__(
        self,
        lengths: Floats,
        savings: Floats,
        costs: Floats,
        pairs: Ints,
        site_cost: float,
        settings: Replacement,
    ) -> None:
        graph = sparse.coo_array((np.ones(pairs.shape[1], bool), tuple(pairs)), (len(lengths), len(lengths)))
        links = (graph + graph.T).tocsr()
        # Lists, as the loops below read one value at a time.
        self._starts, self._touched = links.indptr.tolist(), links.indices.tolist()
        self._lengths, self._savings, self._costs = lengths.tolist(), savings.tolist(), costs.tolist()
        self._site_cost, self._settings = site_cost, settings
        self._projects = [-1] * len(lengths)

    def projects(self, seeds: Ints) -> Ints:
        """Grow a project from each of `seeds` in turn that is not yet in one."""
        count = 0
        for seed in seeds.tolist():
            if self._projects[seed] < 0:
                members, length = self._grow(seed, count)
                around = {self._projects[other] for pipe in members for other in self._touching(pipe)} - {
                    count
                }
                if length < self._settings.shortest_project_m and around:
                    # A stub left between projects joins the latest, which is the nearest to it in merit.
                    for pipe in members:
                        self._projects[pipe] = max(around)
                else:
                    count += 1
        return np.array(self._projects)

    def _grow(self, seed: int, project: int) -> tuple[list[int], float]:
        """Take pipes until it is long enough, then those that improve it or would pay by themselves."""
        members: list[int] = []
        length, saving, cost, frontier = 0.0, 0.0, self._site_cost, [(0.0, seed)]
        while frontier:
            negative_merit, pipe = heapq.heappop(frontier)
            if self._projects[pipe] >= 0:
                continue
            if members and length >= self._settings.shortest_project_m:
                if -negative_merit < min(saving / cost, 1):
                    break
                if length + self._lengths[pipe] > self._settings.longest_project_m:
                    continue
            self._projects[pipe] = project
            members.append(pipe)
            length, saving, cost = (
                length + self._lengths[pipe],
                saving + self._savings[pipe],
                cost + self._costs[pipe],
            )
            for other in self._touching(pipe):
                if self._projects[other] < 0:
                    heapq.heappush(frontier, (-self._savings[other] / self._costs[other], other))
        return members, length

    def _touching(self, pipe: int) -> list[int]:
        return self._touched[self._starts[pipe] : self._starts[pipe + 1]]
