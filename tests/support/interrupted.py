"""Run as a program: copy a workspace again and again, and stop a run on each copy one write later.

`kill` ends the process with SIGKILL. `full` makes every later write fail as on a full disk, and `quota`
has the system itself cut writes short.
"""

import errno
import itertools
import json
import os
import resource
import shutil
import signal
import sys
from pathlib import Path

from tests.support.inputs import Desk
from wearline.storage.runs import drafting, new_run_name, publish

DONE, STOPPED = 0, 3


def run(root):
    """The main job in small: ingest, then publish two files that must agree."""
    desk = Desk(root)
    with desk.workspace.lock():
        desk.run()
        with drafting(desk.workspace) as draft:
            name, readings = new_run_name(desk.workspace), desk.store.readings().to_csv()
            (draft / "readings.csv").write_text(readings)
            (draft / "manifest.json").write_text(json.dumps({"run": name, "readings": readings}))
            publish(desk.workspace, draft, name, latest=True)


def arrange(mode, step):
    writes = itertools.count(1)

    def on_event(event, arguments):
        needs_room = event in ("os.symlink", "os.rename") or (event == "open" and arguments[2] & os.O_CREAT)
        if mode == "kill" and (needs_room or event in ("os.remove", "os.rmdir")) and next(writes) >= step:
            os.kill(os.getpid(), signal.SIGKILL)
        if mode == "full" and needs_room and next(writes) >= step:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    if mode == "quota":
        resource.setrlimit(resource.RLIMIT_FSIZE, (700 * step, 700 * step))
    sys.addaudithook(on_event)


def main(template, mode):
    sys.dont_write_bytecode = True
    # A first run loads modules and phrases, which each child would otherwise load for itself.
    run(shutil.copytree(template, template.with_name("warm-up"), symlinks=True))
    for step in itertools.count(1):
        root = shutil.copytree(template, template.with_name(f"stopped-{step}"), symlinks=True)
        if not os.fork():
            arrange(mode, step)
            try:
                run(root)
            except OSError:
                os._exit(STOPPED)
            os._exit(DONE)
        status = os.waitstatus_to_exitcode(os.wait()[1])
        if status not in (STOPPED, -signal.SIGKILL):
            sys.exit(status)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
