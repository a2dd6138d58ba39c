"""--jobs, --dask and executors."""

import os
import queue
import signal
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import distributed
import loky
import numpy as np
import pytest
from harness import check_against_scipy, csv_of, plan_of
from processes import ended, started

import blindchi
from blindchi._workers import cores, dask
from blindchi._workers import pool as worker_pool
from blindchi.engine import Party
from blindchi.engine.parallel import chunking
from blindchi.spec import CAROL

pytestmark = pytest.mark.filterwarnings("ignore::blindchi.Notice")

DICE = np.random.default_rng(1)
Y, X = DICE.integers(0, 2, 1100).tolist(), {n: DICE.integers(0, 3, 1100).tolist() for n in "ab"}
LABELS, FEATURES = {"id": range(1100), "y": Y}, {"id": range(1100), **X}
OPTIONS = {"id": "id", "key_bits": 1024, "insecure": True}


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(chunking, "_USUAL_BYTES", 32)


def check(result):
    check_against_scipy({f["name"]: f for f in result.to_polars().to_dicts()}, Y, X)


@pytest.fixture
def pools(monkeypatch):
    """The kinds of pool that were given a task."""
    used = set()
    for kind in (loky.ProcessPoolExecutor, ThreadPoolExecutor):

        def submit(pool, *arguments, kind=kind, real=kind.submit):
            used.add(kind)
            return real(pool, *arguments)

        monkeypatch.setattr(kind, "submit", submit)
    monkeypatch.setattr(worker_pool, "cores", lambda: 2)
    return used


@pytest.mark.heavy
@pytest.mark.parametrize("kernel", ["auto", "gmpy2"])
def test_every_core_is_used_by_default_on_both_paths(kernel, pools, small_chunks, monkeypatch):
    monkeypatch.setenv("BLINDCHI_KERNEL", kernel)
    threads = blindchi.backends.get_backend("paillier").parallelism == "threads"
    check(blindchi.run(LABELS, FEATURES, **OPTIONS, jobs=1))
    assert pools == set()
    check(blindchi.run(LABELS, FEATURES, **OPTIONS))
    assert pools == {ThreadPoolExecutor if threads else loky.ProcessPoolExecutor}


def test_cores_are_counted_as_loky_counts_them(monkeypatch):
    assert cores.cores() == loky.cpu_count()
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    assert cores.cores() == 1


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, 8),
        ({"cpu.max": "max 100000"}, 8),
        ({"cpu.max": "250000 100000"}, 3),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 8),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
    ],
)
def test_a_containers_quota_limits_the_cores(files, expected, tmp_path, monkeypatch):
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(cores, "_CGROUP", tmp_path)
    monkeypatch.setattr("os.cpu_count", lambda: 16)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.delenv("LOKY_MAX_CPU_COUNT", raising=False)
    assert cores.cores() == expected


@pytest.mark.heavy
def test_long_tasks_all_go_to_processes():
    with worker_pool.WorkerPool(jobs=2) as pool:
        assert os.getpid() not in [*pool.run_long_tasks([lambda: [os.getpid()]] * 3)]
    with worker_pool.WorkerPool(jobs=1) as pool:
        assert [*pool.run_long_tasks([lambda: [os.getpid()]] * 3)] == [os.getpid()] * 3


def test_a_small_job_starts_no_process(pools, monkeypatch):
    monkeypatch.setenv("BLINDCHI_KERNEL", "gmpy2")
    check(blindchi.run(LABELS, FEATURES, id="id"))
    assert pools == set()


def test_alignment_uses_the_callers_executor_and_leaves_it_open():
    with ThreadPoolExecutor(2) as pool:
        check(
            blindchi.run(LABELS, FEATURES, **OPTIONS, backend="ideal", align="psi", executor=pool)
        )
        assert pool._threads
        assert pool.submit(int).result() == 0


def test_resources_are_not_saved_with_a_run_by_files(tmp_path, small_chunks):
    c, f, hers, his = (tmp_path / name for name in ("c.csv", "f.csv", "hers", "his"))
    c.write_text(csv_of(y=Y))
    f.write_text(csv_of(**X))
    with ThreadPoolExecutor(2) as pool:
        first = blindchi.offer(f, state=his, executor=pool, **OPTIONS)
        assert blindchi.offer(f, state=his, jobs=1, **OPTIONS) == first
        last = blindchi.accept(c, first.send, code=first.code, state=hers, jobs=2, **OPTIONS)
        for state in [his, hers] * 2:
            last = blindchi.step(state, last.send, executor=pool)
        assert pool._threads
    check(last.result)


ORPHANS = """
import os, signal
from blindchi._workers.pool import WorkerPool
pool = WorkerPool(2).workers("processes").executor
print(*{pool.submit(os.getpid).result() for _ in range(9)} - {os.getpid()}, flush=True)
os.kill(os.getpid(), signal.SIGKILL)
"""


@pytest.mark.heavy
def test_workers_do_not_outlive_a_killed_parent():
    with started(command=[sys.executable, "-c", ORPHANS]) as parent:
        status, workers, _ = ended(parent)  # The pipes close only when every worker has gone.
    assert (status, bool(workers.split())) == (-signal.SIGKILL, True)


@pytest.fixture
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as local:
        yield local


@pytest.mark.heavy
@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_on_a_dask_cluster(cluster, small_chunks, cli):
    Path("c.csv").write_text(csv_of(y=Y))
    Path("f.csv").write_text(csv_of(**X))
    address, killed = cluster.scheduler_address, []
    arguments = ["run", "c.csv", "f.csv", "--id", "id", "--label", "y", "--key-bits", 1024]
    outcome = cli(*arguments, "--align", "psi", "--dask", address, "--json")
    check_against_scipy(outcome.features, Y, X)
    assert cluster.scheduler.n_tasks > 20

    before = cluster.scheduler.n_tasks
    wide = {f"x{k}": X["a"] for k in range(150)}
    lattices = {"id": "id", "backend": "rlwe", "key_bits": 64, "dask": address}
    result = blindchi.run(LABELS, {"id": range(1100), **wide}, **lattices)
    assert {own.chi2 for own in result.features} == {outcome.features["a"]["chi2"]}
    assert cluster.scheduler.n_tasks > before + 2

    # By default Dask runs equal tasks once, and here every chunk is equal.
    with distributed.Client(address, set_as_default=False) as client:
        plan = plan_of("counts", bits=1024, n=400, classes=2, levels=[2])
        body = Party(plan, CAROL, {"c": [0] * 400}, executor=client.get_executor()).send()
    assert len({body[-k - 256 :][:256] for k in range(0, 400 * 256, 256)}) == 400

    def kill_a_busy_worker(step):
        busy = [w.name for w in list(cluster.scheduler.workers.values()) if w.processing]
        if step.activity == "encrypting" and busy and not killed:
            killed.append(cluster.workers[busy[0]].pid)
            os.kill(killed[0], signal.SIGKILL)

    options = OPTIONS | {"protocol": "counts", "dask": address, "progress": kill_a_busy_worker}
    check(blindchi.run(LABELS, FEATURES, **options))
    assert killed


@pytest.mark.heavy
@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_losing_every_worker_is_pointed_out(cluster, monkeypatch):
    notes = queue.Queue()
    monkeypatch.setattr(dask, "notify", notes.put)
    monkeypatch.setattr(dask, "_WATCH_SECONDS", 0.05)
    with worker_pool.WorkerPool(dask=cluster.scheduler_address):
        assert notes.empty()
        cluster.scale(0)
        assert "no workers" in notes.get(timeout=60)


def test_bad_resources(cli, monkeypatch):
    cli("demo", "--dask", "foo://127.0.0.1:1").refused("tls://HOST:8786")
    monkeypatch.setattr(dask, "_CONNECT_SECONDS", 0.2)
    cli("demo", "--jobs", 0).refused("--jobs")
    cli("demo", "--dask", "nowhere").refused("tls://HOST:8786")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        cli("demo", "--dask", f"127.0.0.1:{closed.getsockname()[1]}").refused("cannot reach")
        with_tls = cli("demo", "--dask", f"tls://127.0.0.1:{closed.getsockname()[1]}")
        with_tls.refused("needs the client's certificates")
    monkeypatch.setitem(sys.modules, "distributed", None)
    cli("demo", "--dask", "127.0.0.1:1").refused("pip install distributed")
