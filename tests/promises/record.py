"""Record a release for the tests beside this file: what it offers, and two small workspaces that it wrote.

Run it on a checkout of the release, and name the release by its commit:

    PYTHONPATH=CHECKOUT python tests/promises/record.py COMMIT

All the data is simulated. A record is never edited afterwards.
"""

import json
import subprocess
import sys
import tarfile
import tempfile
from dataclasses import replace
from pathlib import Path

import surface

import wearline
from wearline.simulation.lines import simulate_line
from wearline.simulation.pipes import DEMO_SETTINGS, simulate_network
from wearline.simulation.recipes import MARKING
from wearline.storage.store import Store

ROADS = """\
asset = "marking"

[budget]
per_year = 3000

[[teams]]
name = "Nord"
lines = ["RN1"]
folder = "teams/nord"
language = "fr"
"""


def command(workspace, *words, status=0):
    program = [sys.executable, "-c", "from deployments.cli import main; main()", *words]
    assert subprocess.run(program, cwd=workspace, check=False).returncode == status


def write_roads(workspace):
    """Every state of a file: accepted, with a row set aside, corrected, refused and withdrawn."""
    inbox = workspace / "inbox"
    inbox.mkdir(parents=True)
    (workspace / "wearline.toml").write_text(ROADS)
    for seed in (1, 2):
        line = simulate_line(replace(MARKING, name=f"RN{seed}", points=50), seed=seed, campaigns=5)
        for day, rows in line.readings.groupby("date"):
            rows.to_csv(inbox / f"RN{seed}-{day.year}.csv", index=False)
    with (inbox / "RN1-2024.csv").open("a") as file:
        file.write("RN1,5000,2024-09-15,14500\n")
    (inbox / "works.csv").write_text("line,from_m,to_m,date\nRN1,0,1000,2020-04-02\n")
    (inbox / "markers.csv").write_text("line,marker,position_m\nRN1,0,0\nRN1,2,2010\nRN1,5,4990\n")
    (inbox / "not-a-campaign.csv").write_text("name,colour\nash,grey\n")
    command(workspace, "run", status=1)
    rows = (inbox / "RN2-2025.csv").read_text().splitlines()
    rows[1] = rows[1].rpartition(",")[0] + ",222"
    (inbox / "RN2-2025 corrected.csv").write_text("\n".join(rows) + "\n")
    command(workspace, "withdraw", "RN2-2021.csv")
    command(workspace, "run")
    command(workspace, "deliver")


def write_mains(workspace):
    inbox = workspace / "inbox"
    inbox.mkdir(parents=True)
    (workspace / "wearline.toml").write_text(f'asset = "pipe"\n{DEMO_SETTINGS}')
    network = simulate_network(500)
    network.pipes.to_csv(inbox / "inventory.csv", index=False)
    network.failures.to_csv(inbox / "failures.csv", index=False)
    command(workspace, "run")


def write_contents(workspace, folder):
    """What the release itself reads from the store."""
    folder.mkdir(parents=True)
    for kind in ("readings", "works", "markers", "pipes", "failures", "set_aside"):
        getattr(Store(workspace), kind)().to_parquet(folder / f"{kind}.parquet")


def _anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", deep=False)


if __name__ == "__main__":
    release = Path(__file__).with_name("releases") / sys.argv[1]
    release.mkdir(parents=True)
    offered = {
        "commands": surface.commands(),
        "settings": surface.settings(),
        "default_settings": surface.default_settings(),
        "columns": surface.columns(),
        "library": wearline.__all__,
        "names": surface.names(),
    }
    (release / "surface.json").write_text(json.dumps(offered, indent=1, ensure_ascii=False) + "\n", "utf-8")
    with tempfile.TemporaryDirectory() as scratch, tarfile.open(release / "workspaces.tar.xz", "w:xz") as tar:
        for name, write in {"roads": write_roads, "mains": write_mains}.items():
            write(Path(scratch, name))
            write_contents(Path(scratch, name), Path(scratch, "contents", name))
        for folder in sorted(Path(scratch).iterdir()):
            tar.add(folder, folder.name, filter=_anonymous)
