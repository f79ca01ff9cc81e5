"""What the soak test breaks: the service, its disk, a network share and a mail server."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from email import message_from_bytes, policy
from email.message import EmailMessage
from pathlib import Path

import httpx
import psutil

from deployments.runtime import served_api
from tests.support.mail import MailServer

WEARLINE = Path(sys.executable).with_name("wearline")
MARK = "WEARLINE_SOAK"
PATIENCE_SECONDS = 900


@dataclass
class Received:
    time: float
    pause: float
    to: list[str]
    message: EmailMessage


class SlowMailServer(MailServer):
    """Keeps each mail at once, and says so only after `pause` seconds."""

    def __init__(self) -> None:
        super().__init__()
        self.log: list[Received] = []

    @property
    def is_pausing(self) -> bool:
        return bool(self.log) and time.time() < self.log[-1].time + self.log[-1].pause

    async def handle_DATA(self, *arguments):
        envelope = arguments[-1]
        message = message_from_bytes(envelope.content, policy=policy.default)
        self.log.append(Received(time.time(), self.pause, envelope.rcpt_tos, message))
        return await super().handle_DATA(*arguments)


class Drives:
    """A small disk for the workspace and Prefect's database, and a share. Both are mounts of our own."""

    def __init__(self, root: Path) -> None:
        self.disk, self.share, self.remote = root / "disk", root / "share", root / "remote"
        for folder in (self.disk, self.share, self.remote):
            folder.mkdir()
        for folder in (self.disk, self.remote):
            subprocess.run(["mount", "-t", "tmpfs", "-o", "size=250m", "tmpfs", folder], check=True)
        self.mount_share()

    def mount_share(self) -> None:
        subprocess.run(["mount", "--bind", self.remote, self.share], check=True)

    def unmount_share(self) -> None:
        subprocess.run(["umount", "--lazy", self.share], check=True)

    def fill_disk(self) -> None:
        with suppress(OSError), (self.disk / "ballast").open("wb", buffering=0) as ballast:
            while ballast.write(bytes(1 << 20)):
                pass

    def free_disk(self) -> None:
        (self.disk / "ballast").unlink()


def cpu_used(process: psutil.Process) -> float:
    with suppress(psutil.Error):
        return sum(process.cpu_times()[:2])
    return 0


class Service:
    """`wearline serve`, started again whenever it ends, as a service manager would."""

    def __init__(self, workspace: Path, log: Path) -> None:
        self.workspace, self.log, self.starts = workspace, log, 0
        self.start()

    def start(self) -> None:
        self._log_start = self.log.stat().st_size if self.log.exists() else 0
        with self.log.open("a") as log:
            command, environment = [WEARLINE, "serve", "--port=0"], os.environ | {MARK: str(self.workspace)}
            self.process = psutil.Popen(command, cwd=self.workspace, env=environment, stdout=log, stderr=log)
        self.starts += 1

    @property
    def has_started(self) -> bool:
        return self.process.poll() is None and b"Ctrl-C" in self.log.read_bytes()[self._log_start :]

    def until(self, found, what: str, seconds: float = PATIENCE_SECONDS):
        """Wait until `found` returns something."""
        deadline = time.monotonic() + seconds
        while not (result := found()):
            if time.monotonic() > deadline:
                raise TimeoutError(f"waited in vain for {what}")
            if self.process.poll() is not None:
                self.start()
            time.sleep(0.5)
        return result

    def processes(self, words: str) -> list[psutil.Process]:
        """The service's descendants whose command holds these words."""
        found = []
        with suppress(psutil.Error):
            for child in self.process.children(recursive=True):
                with suppress(psutil.Error):
                    found += [child] * (words in " ".join(child.cmdline()))
        return found

    def strays(self) -> list[psutil.Process]:
        """Processes that some start of the service made, and that are not under the present one."""
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                if process.environ().get(MARK) == str(self.workspace):
                    found += [process] * (
                        self.process.pid not in [p.pid for p in (process, *process.parents())]
                    )
        return found

    def is_idle(self) -> bool:
        """Whether no flow is running or due."""
        if not self.has_started or self.processes("prefect.engine"):
            return False
        now = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(time.time() + 1))
        due = {"state": {"type": {"any_": ["SCHEDULED"]}}, "next_scheduled_start_time": {"before_": now}}
        return self._post("/flow_runs/count", {"flow_runs": due}) == 0 and not self.processes(
            "prefect.engine"
        )

    def ask_for(self, role: str) -> bool:
        """Start a deployment as the UI does, which saves waiting for its schedule."""
        deployments = self.has_started and self._post("/deployments/filter", {})
        return any(
            self._post(f"/deployments/{one['id']}/create_flow_run", {})
            for one in deployments or ()
            if one["name"].startswith(role)
        )

    def _post(self, path: str, body: dict):
        api = served_api(self.workspace)
        with suppress(httpx.HTTPError):
            if api:
                login = tuple(api.login.split(":"))
                answer = httpx.post(api.url + path, json=body, auth=login, trust_env=False, timeout=60)
                return answer.raise_for_status().json()
        return None
