import os
import signal
import threading
import time

import pytest
from distributed import Client, LocalCluster

from flows.refit import refit_flow
from flows.run import run_flow
from tasks.support import batches
from tests.support.workspaces import assert_same_tables, make_workspace, network


@pytest.fixture(scope="module")
def planned(prefect_server, tmp_path_factory):
    workspace = make_workspace(tmp_path_factory.mktemp("network"), network(lines=5, points=200))
    return workspace, run_flow(workspace).run


def test_a_thousand_lines_make_tens_of_even_batches_in_order():
    readings = {f"N{number:04d}": 10_000 for number in range(1000)}
    found = batches.share_out(readings, width=2)
    assert [line for batch in found for line in batch] == list(readings)
    assert 10 <= len(found) <= 50
    assert max(map(len, found)) - min(map(len, found)) <= 1


def test_processes_give_the_same_tables(planned, monkeypatch):
    monkeypatch.setattr(batches, "WORTH_PROCESSES", 1)
    assert_same_tables(planned[1], refit_flow(planned[0], changes={"compute.workers": 2}).run)


def test_a_dask_cluster_gives_the_same_tables_though_a_worker_is_killed(planned):
    killed = []

    def kill_a_busy_worker(client):
        pids, deadline = client.run(os.getpid), time.monotonic() + 120
        while not killed and time.monotonic() < deadline:
            for worker in [worker for worker, keys in client.processing().items() if keys][:1]:
                os.kill(pids[worker], signal.SIGKILL)
                killed.append(worker)
            time.sleep(0.05)

    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        killer = threading.Thread(target=kill_a_busy_worker, args=[client], daemon=True)
        killer.start()
        outcome = refit_flow(planned[0], changes={"compute.dask_scheduler": cluster.scheduler_address})
        killer.join()
    assert killed
    assert_same_tables(planned[1], outcome.run)
