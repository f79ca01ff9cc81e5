"""Each program starts others that share its output. That closes only once they have all ended."""

import os
import subprocess
import sys

import psutil
import pytest

from tasks.support.processes import SERVICE_PID

POOL = """
import os, signal
from prefect import flow, task
from tasks.support.batches import _runner
from wearline.settings.planning import Compute

@flow
def killed():
    with _runner(Compute(workers=2), 10**6)[0] as runner:
        runner.submit(task(lambda: None), {}).result()
        os.kill(os.getpid(), signal.SIGKILL)

killed()
"""
HANG = """
import subprocess, sys, time
from tasks.support.processes import time_limit

subprocess.Popen(["sleep", "600"])
with time_limit(float(sys.argv[1]), lambda: print("too long", flush=True)):
    time.sleep(600)
"""
OUTSIDE_A_FLOW = f"""
import subprocess, time
import flows.unattended

subprocess.Popen(["sleep", "600"])
subprocess.run(["sh", "-c", "kill ${SERVICE_PID}"])
time.sleep(600)
"""
SUPERVISED = """
import subprocess, sys, time
from deployments.supervisor import OVERTIME_SECONDS, Supervisor

server = subprocess.Popen(["sleep", "600"])
flow = subprocess.Popen(["sh", "-c", sys.argv[2]])
supervisor = Supervisor(float(sys.argv[1]) - OVERTIME_SECONDS, server.pid)
while flow.poll() is None:
    supervisor.look()
    time.sleep(0.05)
supervisor.look()
print(server.poll())
server.kill()
"""


def output_of(program, *arguments, **environment):
    command = [sys.executable, "-c", program, *arguments]
    with psutil.Popen(
        command, env=os.environ | environment, stdout=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        try:
            return process.communicate(timeout=120)[0], process.returncode
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, 9)
            raise


def test_workers_end_with_a_killed_flow(prefect_server):
    assert output_of(POOL, PREFECT_API_URL=prefect_server)[1] == -9


def test_a_run_that_hangs_says_so_and_ends_with_its_children():
    assert output_of(HANG, "0.1") == ("too long\n", 1)


def test_a_flows_process_ends_with_the_service_even_outside_the_flows_own_work():
    with subprocess.Popen(["sleep", "600"]) as service:
        assert output_of(OUTSIDE_A_FLOW, **{SERVICE_PID: str(service.pid)}) == ("", 1)


@pytest.mark.parametrize(
    ("limit", "flow"), [("0.5", "sleep 600 & kill -STOP $$"), ("600", "sleep 600 & sleep 2; kill -KILL $$")]
)
def test_the_service_ends_a_frozen_flow_and_what_a_dead_one_left_but_not_its_server(limit, flow):
    assert output_of(SUPERVISED, limit, flow) == ("None\n", 0)
