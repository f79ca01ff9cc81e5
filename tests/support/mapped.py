"""Runs whose tables are typed out, with the geometry of a real store."""

import pyogrio
import shapely

from tests.support.runs import SPRING, line_tables, publish_run
from wearline.programme.sites import site_rows
from wearline.reports import maps
from wearline.reports.pages import write_page
from wearline.reports.workbook import write_workbook
from wearline.tables.programme import PROGRAMME, SITES


def mapped_run(desk, sections, settings=None):
    """The published plan and its notices. Each section that is due in spring is a site, ranked in order."""
    due = [one for one in sections if one["due"] == SPRING]
    shared = {"year": 2026, "planned": SPRING, "renewal": 1, "timing": "on_time", "saving": 50.0}
    shared |= {"next_season": SPRING.replace(year=2027), "share_by_next_season": 0.6}
    rows = [one | shared | {"road": one["line"], "site": rank} for rank, one in enumerate(due, 1)]
    programme = PROGRAMME.arrow(rows).to_pylist()
    tables = line_tables(sections) | {PROGRAMME: programme, SITES: site_rows(programme)}
    plan = publish_run(desk.workspace.root, tables, settings)
    notices = maps.write_geometry(desk.store, desk.settings, plan.folder)
    write_page(plan, None)
    write_workbook(plan, None)
    maps.write_gis_files(plan)
    return plan, notices


def read_layer(path, layer=None):
    """What GDAL says of a layer, its attributes, and its shapes."""
    about, table = pyogrio.read_arrow(path, layer)
    column = about["geometry_name"] or "wkb_geometry"
    return about, table.drop_columns(column).to_pandas(), shapely.from_wkb(table[column].to_numpy())
