"""The CPU time that geometry adds to a run of 1,000 lines, and the size and opening time of its page.

The run's tables are made up, at the size of `whole_run`'s, so that only the map's own work is timed.
`python -m benchmarks.maps FOLDER` keeps the page.
"""

import json
import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
from playwright.sync_api import sync_playwright

from wearline.ingest.intake import take_in
from wearline.network.geometry.coordinates import to_places
from wearline.parsing.reader import read_file
from wearline.programme.sites import site_rows
from wearline.reports import maps, pages
from wearline.reports.plan import PublishedPlan
from wearline.reports.works import PlannedWorks, sites_of
from wearline.settings import make_settings
from wearline.simulation.geometry import CRS, winding_road, write_features
from wearline.storage.runs import MANIFEST
from wearline.storage.store import Store
from wearline.storage.workspace import Workspace
from wearline.tables.plan import POINTS, SECTIONS, ZONES
from wearline.tables.programme import PROGRAMME, SITES
from wearline.validation.rules import check_directly

LINES, POINTS_ON_LINE, CAMPAIGNS, STEP_M, SECTION_M = 1000, 1000, 10, 100, 2000
SETTINGS = make_settings({"files": {"settle_seconds": 0}})


def timed(work: Callable[..., object], *arguments: object) -> float:
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


def write_run(folder: Path, points: pd.DataFrame, rng: np.random.Generator) -> PublishedPlan:
    """Every section is a site of its own, a third of them in this season. Conditions are drawn point by
    point, which gives the map far more strokes than real wear would.
    """
    folder.mkdir()
    risk = rng.uniform(size=len(points))
    states = {
        "zone": "A",
        "indicator": "rl",
        "last_value": 200.0,
        "failed": risk > 0.85,
        "p_limit_next": risk,
    }
    POINTS.write(folder, points[["line", "position_m"]].assign(**states))
    starts = points.loc[points["position_m"] % SECTION_M == 0, ["line", "position_m"]]
    sections = starts.rename(columns={"position_m": "from_m"}).eval(f"to_m = from_m + {SECTION_M}")
    years = rng.choice([2026, 2027, 2028], len(sections))
    days = [date(year, 3, 1) for year in years]
    sections = sections.assign(zone="A", due=days, reason="risk", cost=2000.0, failed_share=0.1)
    SECTIONS.write(folder, sections)
    works = sections.assign(year=years, planned=days, road=sections["line"], renewal=1, timing="on_time")
    works = works.sample(frac=1, random_state=0).sort_values("year", kind="stable")
    reasons = {"saving": 900.0, "next_season": date(2029, 3, 1), "share_by_next_season": 0.5}
    PROGRAMME.write(folder, works.assign(site=range(1, len(works) + 1), **reasons))
    SITES.write(folder, site_rows(PublishedPlan(folder).rows(PROGRAMME)))
    ZONES.write(folder, {"line": points["line"].unique()})
    manifest = {"run": "0001", "as_of": "2025-09-15", "what_if": False, "notices": [], "inputs": []}
    (folder / MANIFEST).write_text(json.dumps(manifest | {"settings": SETTINGS.model_dump(mode="json")}))
    return PublishedPlan(folder)


def from_centre_lines(workspace: Workspace, roads: dict[str, np.ndarray]) -> tuple[float, Store]:
    """The time to take in a GeoJSON file with a vertex every 50 m."""
    features = [
        ({"line": name, "from_m": 0, "to_m": road[-1, 2]}, road[:, :2]) for name, road in roads.items()
    ]
    write_features(workspace.inbox / "roads.geojson", features)
    return timed(take_in, workspace, SETTINGS, None, check_directly), Store(workspace)


def from_coordinates(workspace: Workspace, points: pd.DataFrame) -> tuple[float, Store]:
    """The time that coordinates add to reading every campaign. One is stored, and stands for them all."""
    files = [rows.to_csv(index=False).encode() for rows in (points, points.drop(columns=["lon", "lat"]))]
    with_them, without = (timed(read_file, data, "2025.csv", SETTINGS) for data in files)
    (workspace.inbox / "2025.csv").write_bytes(files[0])
    take_in(workspace, SETTINGS, None, check_directly)
    catalogue = Store(workspace).catalogue
    catalogue.files = [catalogue.files[0].model_copy(update={"sha256": str(n)}) for n in range(CAMPAIGNS)]
    return CAMPAIGNS * (with_them - without), Store(workspace, catalogue)


def opening_seconds(page: Path) -> tuple[float, float]:
    """Seconds on the clock until the map is painted, and for one zoom."""
    painted = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        start = time.perf_counter()
        tab.goto(page.as_uri() + "#map")
        tab.evaluate(painted)
        opened = time.perf_counter()
        tab.evaluate("document.querySelector('[data-zoom]').click();" + painted)
        return opened - start, time.perf_counter() - opened


def main(scratch: Path) -> None:
    rng = np.random.default_rng(0)
    roads = {
        f"L{n:04d}": winding_road(
            POINTS_ON_LINE * STEP_M, n, rng.uniform((3e5, 6.3e6), (1e6, 7e6)), rng.uniform(0, 6.3)
        )
        for n in range(LINES)
    }
    fixes = np.vstack([road[:-1:2] for road in roads.values()])
    lon, lat = to_places(fixes[:, :2] + rng.normal(0, 3, (len(fixes), 2)), CRS).round(6).T
    points = pd.DataFrame({"line": np.repeat(list(roads), POINTS_ON_LINE), "position_m": fixes[:, 2].round()})
    points = points.assign(date="2025-09-15", rl=rng.integers(80, 500, len(points)), lon=lon, lat=lat)
    plan = write_run(scratch / "run", points, rng)
    works = PlannedWorks(plan)
    sites = sites_of(works.this_season, plan.words, by_line=True)
    for source, given in ((from_centre_lines, roads), (from_coordinates, points)):
        (workspace := Workspace(scratch / source.__name__)).create()
        reading, store = source(workspace, given)
        times = {
            "reading": reading,
            "routes": timed(maps.write_geometry, store, SETTINGS, plan.folder),
            "GIS files": timed(maps.write_gis_files, plan),
            "work list": timed(maps.with_coordinates, plan, sites),
            "map": timed(list, maps.line_map_blocks(plan, works, lambda name: name)),
        }
        steps = ", ".join(f"{name} {seconds:.1f}" for name, seconds in times.items())
        print(f"{source.__name__}: {sum(times.values()):.1f} s ({steps})", flush=True)
    page = pages.write_page(plan, None)
    opening, zoom = opening_seconds(page)
    print(f"Page: {page.stat().st_size / 1e6:.1f} MB of 10, opens in {opening:.1f} s, zooms in {zoom:.1f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(sys.argv[1] if sys.argv[1:] else temporary).resolve())
