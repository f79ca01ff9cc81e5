"""A change of costs on 160 lines of 600 points, against the first run and against a run with no cache.

python -m benchmarks.reuse [LINES]
"""

import resource
import shutil
import sys
import tempfile
from pathlib import Path

from benchmarks.whole_run import WEARLINE, measure, write_network
from tests.support.workspaces import assert_same_tables
from wearline.storage.runs import all_runs
from wearline.storage.workspace import Workspace

WHAT_IF = ["refit", "--set", "costs.failure_surcharge=5"]


def timed(workspace: Path, arguments: list[str]) -> tuple[float, float]:
    """Seconds on the clock, and seconds of CPU in the command, its workers and its Prefect server."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds, _ = measure([WEARLINE, *arguments, "-w", str(workspace)], workspace.parent / "home")
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return seconds, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main(workspace: Path, lines: int) -> None:
    write_network(workspace, lines, points=600)
    first, again = timed(workspace, ["run"]), timed(workspace, WHAT_IF)
    size = sum(path.stat().st_size for path in (workspace / "cache").iterdir())
    for name, whole, reusing in zip(("clock", "CPU"), first, again, strict=True):
        print(f"{name}: first run {whole:.0f} s, then {reusing:.0f} s: {reusing / whole:.2f} (target: 0.4)")
    shutil.rmtree(workspace / "cache")
    timed(workspace, WHAT_IF)
    assert_same_tables(*all_runs(Workspace(workspace))[-2:])
    print(f"The cache held {size / 1e6:.0f} MB. Without it, the tables are the same.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder) / "network", int(sys.argv[1]) if len(sys.argv) > 1 else 160)
