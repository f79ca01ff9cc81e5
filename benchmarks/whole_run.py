"""The whole `wearline run`: the demo against an empty flow, and 1,000 lines against 100.

python -m benchmarks.whole_run [demo] [scale]
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from statistics import median

import pandas as pd
import psutil

from deployments.runtime import DEFAULTS
from wearline.simulation.lines import simulate_line
from wearline.simulation.recipes import MARKING
from wearline.tables.plan import ZONES

WEARLINE = str(Path(sys.executable).with_name("wearline"))
EMPTY_FLOW = """
import great_expectations
from prefect import flow

flow(lambda: None, name="empty")()
"""


def measure(command: list[str], home: Path) -> tuple[float, float]:
    """Seconds on the clock, and the peak GB resident in the command and all its processes together."""
    environment = os.environ | DEFAULTS | {"PREFECT_HOME": str(home)}
    environment.pop("PREFECT_API_URL", None)
    with tempfile.TemporaryFile() as log:
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(command, env=environment, stdout=log, stderr=subprocess.STDOUT)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(one.memory_info().rss for one in [process, *process.children(True)]))
            time.sleep(0.1)
        if process.returncode:
            log.seek(0)
            sys.exit(log.read().decode())
    return time.perf_counter() - start, peak / 1e9


def demo(scratch: Path) -> None:
    """Each turn starts with no Prefect database, then runs again with the one it made."""
    times: dict[tuple[str, str], list[float]] = {}
    for turn in range(3):
        commands = {
            "empty": [sys.executable, "-c", EMPTY_FLOW],
            "demo": [WEARLINE, "demo", str(scratch / "demo")],
        }
        for state in ("first", "later"):
            for name, command in commands.items():
                subprocess.run(["rm", "-rf", scratch / "demo"], check=True)
                times.setdefault((state, name), []).append(measure(command, scratch / f"{name}-{turn}")[0])
    for state in ("first", "later"):
        ours, empty = median(times[state, "demo"]), median(times[state, "empty"])
        print(
            f"Demo, {state} use: {ours:.1f} s against {empty:.1f} s, {ours / empty:.2f} times (target: 1.5)"
        )


def write_network(workspace: Path, lines: int, points: int = 1000) -> None:
    """A workspace of simulated lines, with one CSV for each campaign."""
    (workspace / "inbox").mkdir(parents=True)
    (workspace / "wearline.toml").touch()
    recipes = (replace(MARKING, name=f"N{number:04d}", points=points) for number in range(lines))
    readings = pd.concat(simulate_line(recipe, seed=seed).readings for seed, recipe in enumerate(recipes))
    for day, rows in readings.groupby("date"):
        rows.to_csv(workspace / "inbox" / f"{day:%Y}.csv", index=False)


def scale(scratch: Path) -> None:
    seconds, zones = {}, {}
    for lines in (100, 1000):
        workspace = scratch / f"network-{lines}"
        write_network(workspace, lines)
        seconds[lines], memory = measure([WEARLINE, "run", "-w", str(workspace)], scratch / "home")
        zones[lines] = ZONES.read(workspace / "reports" / "latest")
        print(f"{lines:,} lines: {seconds[lines]:.0f} s, {memory:.2f} GB (target: under 4)", flush=True)
    print(f"Ten times the lines take {seconds[1000] / seconds[100]:.1f} times as long (target: 12)")
    compare_zones(zones[100], zones[1000].head(len(zones[100])))


def compare_zones(alone: pd.DataFrame, among: pd.DataFrame) -> None:
    """A zone's own models must not depend on other lines. Its forecast does, through the pooled learner."""
    own = alone["basis"] != "network"
    pooled = alone.filter(regex="^(threshold(_low|_high)?|next_intervention.*|note.*)$").columns
    pd.testing.assert_frame_equal(among[own].drop(columns=pooled), alone[own].drop(columns=pooled))
    moved = (among["threshold"] / alone["threshold"] - 1).abs()
    inside = among["threshold"].between(alone["threshold_low"], alone["threshold_high"])
    print(f"Thresholds move by {moved.mean():.1%} on average and {moved.max():.0%} at most.", end=" ")
    print(f"{inside.mean():.0%} stay within their interval.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for part in sys.argv[1:] or ["demo", "scale"]:
            {"demo": demo, "scale": scale}[part](Path(folder))
