"""The real `wearline serve` through 100 seeded faults, in rounds that each bring a new campaign.

    unshare --mount --map-root-user python -m benchmarks.soak FOLDER [SEED [MINUTES]]

It needs Linux, for mounts of its own. FOLDER must be new, and keeps the service's log. After MINUTES,
no further round is begun, and the checks are made on the faults so far.
"""

import math
import os
import random
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.soak import checks
from benchmarks.soak.rig import WEARLINE, Drives, Service, SlowMailServer, cpu_used
from tasks.support.batches import WORTH_PROCESSES
from tasks.support.processes import is_alive, kill
from tests.support.mail import settings_text
from tests.support.workspaces import make_workspace, network
from wearline.delivery.alert_book import AlertBook
from wearline.delivery.alerts import alerts_path
from wearline.delivery.ledger import Ledger
from wearline.planning.scope import is_plan_behind
from wearline.storage.inbox import new_files
from wearline.storage.store import Store

ROUNDS, FIRST_CAMPAIGNS, ACCEPT_SECONDS = 12, 3, 6
# A process whose parent has died may take this long to end: three times the grace of the server.
ENDING_SECONDS = 30
# Each list is dealt out over the rounds, so that no round has two of its faults.
FAULTS = [
    ["half-copied file"] * 10,
    ["half-copied file"] * 10,
    ["killed worker"] * 8,
    ["killed flow"] * 9,
    ["killed flow"] * 9,
    ["killed server"] * 5 + ["killed service"] * 5,
    ["full disk"] * 10,
    ["vanished folder"] * 10,
    ["absent mail"] * 8 + ["refusing mail"] * 4,
    ["refusing mail"] * 4 + ["slow mail"] * 8,
]
ADDRESSES = {"east@example.org": "N0", "west@example.org": "N1"}
OPERATOR = "operator@example.org"


def campaigns() -> list[pd.DataFrame]:
    """Two short lines. The first campaign is read so densely that a run may use a process pool."""
    readings = network(lines=2, points=20, campaigns=FIRST_CAMPAIGNS + ROUNDS)
    first, *others = (rows for _, rows in readings.groupby("date"))
    repeats = WORTH_PROCESSES // len(first) + 100
    dense = first.iloc[np.arange(len(first) * repeats) % len(first)].copy()
    dense["position_m"] += np.round(np.arange(len(dense)) // len(first) * 99 / repeats, 3)
    dense["rl"] = (dense["rl"] * np.random.default_rng(0).normal(1, 0.02, len(dense))).round(1)
    return [dense, *others]


class Soak:
    def __init__(self, root: Path, seed: int) -> None:
        self.root, self.random, self.campaigns = root, random.Random(seed), campaigns()
        self.drives, self.mail = Drives(root), SlowMailServer().__enter__()
        os.environ["PREFECT_HOME"] = str(self.drives.disk / "prefect")
        os.environ.pop("PREFECT_API_URL", None)
        self.workspace = make_workspace(
            self.drives.disk / "roads", pd.concat(self.campaigns[:FIRST_CAMPAIGNS])
        )
        self.folders = {self.workspace / "outbox" / "east": "N0", self.drives.share / "west": "N1"}
        self.write_settings(workers=1)
        self.service = Service(self.workspace, root / "service.log")
        self.made, self.unfelt, self.upsets = Counter[str](), Counter[str](), list[tuple[float, float]]()

    def write_settings(self, workers: int, minutes: float = 15) -> None:
        mail = {
            "operator": OPERATOR,
            "timeout_seconds": 2,
            "accept_seconds": ACCEPT_SECONDS,
            "repeat_minutes": 0.5,
        }
        tables = {
            "zones": {"count": 1},
            "compute": {"workers": workers},
            "schedule": {"sweep_minutes": minutes, "redeliver_minutes": minutes},
            "mail": self.mail.settings | mail,
            "teams": [
                {"name": folder.name, "lines": line, "folder": str(folder), "email": address}
                for (folder, line), address in zip(self.folders.items(), ADDRESSES, strict=True)
            ],
        }
        (self.workspace / "new.toml").write_text(settings_text(tables))
        (self.workspace / "new.toml").replace(self.workspace / "wearline.toml")

    def play(self, faults: list[str], campaign: pd.DataFrame) -> None:
        """Drop a campaign and strike while it is planned. Then a delivery meets each fault of the mail."""
        self.write_settings(workers=2 if "killed worker" in faults else 1)
        first_mail, second_mail = (fault for fault in faults if fault.endswith("mail"))
        with ExitStack() as mend:
            for number, (line, rows) in enumerate(campaign.groupby("line")):
                text = rows.to_csv(index=False)
                file = self.workspace / "inbox" / f"{line}-{rows['date'].max():%Y-%m-%d}.csv"
                is_half = number < faults.count("half-copied file")
                file.write_text(
                    text[: self.random.randrange(len(text) // 4, len(text) - 1) if is_half else None]
                )
                if is_half:
                    mend.callback(file.write_text, text)
            if "vanished folder" in faults:
                self.drives.unmount_share()
                mend.callback(self.drives.mount_share)
            with self.mail_fault(first_mail):
                self.ask_for("sweep")
                for fault in faults:
                    if fault.startswith("killed") or fault == "full disk":
                        self.strike(fault)
                self.write_settings(workers=1)
                self.rest()
                store = Store(self.workspace)
                if is_plan_behind(store) or new_files(store.workspace, store.catalogue):
                    self.ask_for("sweep")
                    self.rest()
            with self.mail_fault(second_mail):
                self.ask_for("deliver")
                self.rest()
            if "vanished folder" in faults and not any("share" in place for place in self.failing()):
                self.unfelt["vanished folder"] += 1
        self.made.update(faults)
        self.service.until(lambda: not self.service.strays(), "stray processes to end", ENDING_SECONDS)

    def failing(self) -> set[str]:
        return {entry.destination for entry in Ledger(self.workspace).entries() if entry.error}

    @contextmanager
    def mail_fault(self, fault: str) -> Iterator[None]:
        mail, before = self.mail, len(self.mail.log)
        if fault == "slow mail":  # Longer than the usual time limit; or than the longest, too.
            mail.pause = ACCEPT_SECONDS + self.random.choice([-3, 2])
        elif fault == "refusing mail":
            refused = [*ADDRESSES, *[OPERATOR] * self.random.randrange(2)]
            mail.refusals = dict.fromkeys(refused, self.random.choice(["451 Later", "550 No"]))
        else:
            mail.__exit__()
        yield
        self.unfelt[fault] += not (len(mail.log) > before if mail.pause else self.failing() & set(ADDRESSES))
        mail.pause, mail.refusals = 0, {}
        if fault == "absent mail":
            mail.__enter__()

    def strike(self, fault: str) -> None:
        """Wait for a flow to reach a random moment, and strike then."""
        service, reports = self.service, self.workspace / "reports"
        cpu_seconds, while_drafting = self.random.uniform(1, 7), self.random.random() < 0.5
        delay, drafts = self.random.uniform(0, 2), set(reports.glob(".partial-*"))
        words = {"killed worker": "spawn_main", "killed server": "local_server"}.get(fault, "prefect.engine")

        def targets():
            flows = service.processes("prefect.engine")
            if not flows:
                return service.is_idle() and service.ask_for("refit") and None
            is_time = set(reports.glob(".partial-*")) - drafts or self.mail.is_pausing
            if is_time or (not while_drafting and cpu_used(flows[0]) > cpu_seconds):
                time.sleep(delay)
                return service.processes("prefect.engine") and service.processes(words)
            return None

        target = service.until(targets, f"a moment for the {fault}")[0]
        start = time.time()
        if fault == "full disk":
            self.drives.fill_disk()
            end = start + 40
            service.until(lambda: not target.is_running() or time.time() > end, "the flow to end")
            self.drives.free_disk()
        else:
            kill([service.process if fault == "killed service" else target])
            service.until(lambda: not is_alive(target.pid), "it to end", ENDING_SECONDS)
        self.upsets.append((start, time.time() if fault == "full disk" else start))

    def ask_for(self, role: str) -> None:
        self.service.until(lambda: self.service.ask_for(role), "the service")

    def rest(self) -> None:
        """Wait until the service has been idle for longer than a trigger takes to start a delivery."""
        self.service.until(
            lambda: self.service.is_idle() and not time.sleep(3) and self.service.is_idle(), "rest"
        )

    def verdict(self, rounds: int) -> list[str]:
        """Leave the service to quick schedules, then compare it with a workspace that had no fault."""
        self.write_settings(workers=1, minutes=1)
        self.service.process.terminate()
        self.service.process.wait()
        self.service.start()
        whole = pd.concat(self.campaigns[: FIRST_CAMPAIGNS + rounds])
        calm = make_workspace(self.root / "calm", whole, "[zones]\ncount = 1\n[compute]\nworkers = 1")
        subprocess.run([WEARLINE, "run", "-w", calm], check=True, capture_output=True)
        plan, reports = calm / "reports" / "latest", self.workspace / "reports"

        def behind() -> list[str]:
            book = AlertBook.load(alerts_path(self.workspace))
            return [
                *checks.lost_readings(self.workspace, calm),
                *checks.teams_behind(plan, self.folders, ADDRESSES, self.mail.log),
                *(
                    f"{entry.destination}: {entry.error}"
                    for entry in Ledger(self.workspace).entries()
                    if entry.error
                ),
                *(f"still open: {fault.text}" for fault in book.faults if fault.topic and fault.is_open),
                *(f"not sent: {alert.subject}" for alert in book.outbox),
            ]

        with suppress(TimeoutError):
            self.service.until(
                lambda: not time.sleep(5) and self.service.is_idle() and not behind(), "recovery"
            )
        wrong = behind()
        self.service.process.terminate()
        wrong += ["the service did not stop cleanly"] * (self.service.process.wait(120) != 0)
        wrong += [f"left running: {process}" for process in self.service.strays()]
        wrong += checks.half_published(reports, plan)
        for folder in self.folders:
            wrong += checks.half_published(folder, min(folder.glob("[0-9]*")))
        self.drives.unmount_share()
        wrong += [f"written under the absent share: {path}" for path in self.drives.share.iterdir()]
        copies, not_allowed = checks.second_copies(self.mail.log, ACCEPT_SECONDS, self.upsets)
        alerts = sum(OPERATOR in mail.to for mail in self.mail.log)
        print(f"{self.made.total()} faults: {dict(self.made)}")
        print(f"Those that met no work: {dict(+self.unfelt)}")
        print(
            f"{self.service.starts} starts of the service, {len(list(reports.glob('[0-9]*')))} runs published"
        )
        print(f"{len(self.mail.log) - alerts} mails to teams, {alerts} alerts, {copies} second copies")
        return wrong + not_allowed


def main(root: Path, seed: int = 1, minutes: float = math.inf) -> None:
    root.mkdir(parents=True)
    soak, rounds, end = Soak(root, seed), 0, time.monotonic() + 60 * minutes
    dealt = [soak.random.sample(faults + [""] * (ROUNDS - len(faults)), ROUNDS) for faults in FAULTS]
    try:
        soak.ask_for("sweep")
        soak.rest()
        for drawn in zip(*dealt, strict=True):
            if time.monotonic() > end:
                break
            faults = [fault for fault in drawn if fault]
            print(f"{time.strftime('%H:%M:%S')} Round {rounds + 1}: {', '.join(faults)}", flush=True)
            soak.play(faults, soak.campaigns[FIRST_CAMPAIGNS + rounds])
            rounds += 1
        wrong = soak.verdict(rounds)
    finally:
        kill([soak.service.process, *soak.service.processes(""), *soak.service.strays()])
    if wrong:
        sys.exit("\n".join(wrong))
    print("Every check holds.")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), *map(int, sys.argv[2:]))
