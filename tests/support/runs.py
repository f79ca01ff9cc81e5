"""Small runs typed out by hand, so that tests of pages and delivery know every number."""

import json
from datetime import date
from html.parser import HTMLParser

from wearline.reports.plan import PublishedPlan
from wearline.settings import make_settings
from wearline.storage import runs
from wearline.storage.workspace import Workspace
from wearline.tables.inputs import SET_ASIDE
from wearline.tables.plan import BACKTEST, CURVES, MERGES, MODELS, POINTS, READINGS, SECTIONS, ZONES

SPRING, AUTUMN, LATER = date(2026, 3, 1), date(2026, 10, 31), date(2028, 6, 1)


def section(line, from_m, to_m, due, reason="risk", zone="A", **others):
    place = {"line": line, "zone": zone, "from_m": float(from_m), "to_m": float(to_m)}
    return place | {"due": due, "reason": reason, "cost": (to_m - from_m) / 10, "failed_share": 0.0} | others


def three_sections(line):
    """3 km: the first has failed, the second is due this autumn, the third, in zone B, in 2028."""
    return [
        section(line, 0, 1000, SPRING, "failed", failed_share=0.5),
        section(line, 1000, 2000, AUTUMN),
        section(line, 2000, 3000, LATER, "threshold", zone="B"),
    ]


def line_tables(sections):
    """Every table of a plan on markings, in agreement with `sections`. Their first points are the failed."""
    points = [
        {"line": one["line"], "position_m": float(at), "zone": one["zone"], "indicator": "rl"}
        | {"failed": at - one["from_m"] < one["failed_share"] * (one["to_m"] - one["from_m"])}
        for one in sections
        for at in range(int(one["from_m"]), int(one["to_m"]), 100)
    ]
    zones = [
        {"line": line, "zone": zone} for line, zone in dict.fromkeys((s["line"], s["zone"]) for s in sections)
    ]
    lines = list(dict.fromkeys(one["line"] for one in sections))
    rule = {"indicator": "rl", "unit": "mcd/m²/lx", "limit": 150.0, "length_m": 2000.0, "basis": "zone"}
    rule |= {
        "threshold": 305.0,
        "threshold_low": 290.0,
        "threshold_high": 320.0,
        "recommended_policy": "threshold",
    }
    rule |= {"replacement_age_months": 18.0, "threshold_cost_per_km_year": 110.0, "next_intervention": SPRING}
    curves = [("reliability_mle", None), ("age_cost", None), ("threshold_cost", "rl")]
    score = {"indicator": "rl", "method": "wearline", "points": 100, "predicted_failures": 42.0}
    return {
        SECTIONS: sections,
        POINTS: points,
        ZONES: [zone | rule for zone in zones],
        READINGS: [
            {key: point[key] for key in ("line", "position_m", "zone", "indicator")}
            | {
                "campaign": date(year, 9, 15),
                "value": 90.0 if point["failed"] else 450.0,
                "renewed": year == 2024,
            }
            for point in points
            for year in (2023, 2024, 2025)
        ],
        CURVES: [
            zone | {"curve": curve, "indicator": indicator, "x": x, "y": 1 / x}
            for zone in zones
            for curve, indicator in curves
            for x in (1.0, 20.0, 400.0)
        ],
        MODELS: [
            zone | {"model": "weibull", "method": "mle", "parameter": "scale", "estimate": 31.9}
            for zone in zones
        ],
        MERGES: [{"line": line, "left": 0, "right": 1, "height": 4.0, "points": 30} for line in lines],
        BACKTEST: [{"line": line, **score, "observed_failures": 40, "brier": 0.1} for line in lines],
        SET_ASIDE: [
            {"file": f"file of {line}", "row": 7, "line": line, "code": "stuck"}
            | {"reason": "It is stuck.", "reason_fr": "Il est bloqué."}
            for line in lines
        ],
    }


def publish_run(workspace, tables, settings=None, notices=(), **manifest):
    """Publish `tables`, a dict from declaration to rows, as the workspace's latest run."""
    workspace = Workspace(workspace)
    with runs.drafting(workspace) as draft:
        for table, rows in tables.items():
            table.write(draft, rows)
        previous, name = runs.latest_run(workspace), runs.new_run_name(workspace)
        whole = {
            "run": name,
            "as_of": "2025-09-15",
            "what_if": False,
            "previous_run": previous and previous.name,
        }
        whole |= {
            "inputs": [{"name": "all.csv"}],
            "settings": make_settings(settings).model_dump(mode="json"),
        }
        whole |= {"notices": list(notices), "warnings": [f"{one['line']}: {one['en']}" for one in notices]}
        (draft / runs.MANIFEST).write_text(json.dumps(whole | manifest))
        return PublishedPlan(runs.publish(workspace, draft, name, latest=True))


class Page(HTMLParser):
    """A page's visible text with plain spaces, its tags and the addresses it refers to."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.addresses, self._pieces = set(), [], []
        self.feed(html)
        self.text = " ".join(" ".join(self._pieces).split())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("href", "src")]

    def handle_data(self, data):
        if self.lasttag != "style":
            self._pieces.append(data)

    def between(self, start, end):
        """The text under one heading. The menu, which comes first, may repeat headings."""
        after = self.text.rpartition(start)[2]
        assert start in self.text and end in after
        return after.partition(end)[0]


def read_page(path):
    return Page(path.read_text(encoding="utf-8"))
