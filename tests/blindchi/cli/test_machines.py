"""Machines that lack something, or run out of it. Each fault is provoked in a real process."""

import json
import platform
import resource
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from harness import csv_of
from processes import COMMAND, QUICK, call, ended, memory_cap, started

import blindchi
from blindchi._base import files
from blindchi._base.errors import Notice

TABLE = csv_of(y=[0, 1] * 15, x=[0, 1] * 15)


def with_a_noexec_folder():
    """A wrapper, under which no file in the folder `temporary` may be run."""
    Path("temporary").mkdir()
    script = 'mount -t tmpfs -o noexec none temporary; exec "$@"'
    wrapper = ["unshare", "-rm", "sh", "-ec", script, "-"]
    if not shutil.which("unshare") or subprocess.run([*wrapper, "true"]).returncode:
        pytest.skip("mount namespaces cannot be made here")
    return wrapper


@pytest.mark.heavy
@pytest.mark.parametrize("fault", ["noexec", "no folder", "old glibc"])
def test_a_felix_without_rbcl_scores_with_a_carol_who_has_it(cli, fault):
    Path("t.csv").write_text(TABLE)
    options = {}
    if fault == "noexec":
        options = {"wrapper": with_a_noexec_folder(), "env": {"TMPDIR": "temporary"}}
    elif fault == "no folder":
        options["prelude"] = "import tempfile; tempfile.tempdir = '/dev/null/none'"
    else:
        Path("rbcl.py").write_text("raise OSError('version GLIBC_2.33 not found')")
    options["env"] = options.get("env", {}) | {"BLINDCHI_KERNEL": "gmpy2"}
    terms = ["--id", "id", "--align", "psi", "--protocol", "counts", "--backend", "elgamal"]
    terms += ["--invite-file", "invite"]
    with ThreadPoolExecutor() as pool:
        felix = pool.submit(call, "serve", "t.csv", *terms, **options)
        carol = cli("score", "t.csv", "--label", "y", *terms, "--json")
        status, _, shown = felix.result()
    assert (status, shown.count("note: rbcl cannot load")) == (0, 1)
    assert (carol.features["x"]["chi2"], "rbcl" in carol.err) == (30, False)


@pytest.mark.heavy
def test_an_audit_needs_no_temporary_folder():
    prelude = "import tempfile; tempfile.tempdir = '/dev/null/none'"
    options = ["--methods", "sampled", "--inputs", 1, "--samples", 10]
    assert call("audit", "equality", *options, prelude=prelude)[0] == 0


SLIM = """
sys.modules["psutil"] = None
from blindchi.engine.parallel import chunking
chunking._USUAL_BYTES = 32
"""
KILL_A_WORKER = """
import os, signal, loky
submit = loky.ProcessPoolExecutor.submit
loky.ProcessPoolExecutor.submit = lambda pool, *_: submit(pool, signal.raise_signal, signal.SIGKILL)
"""


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("prelude", "expected", "words"), [("", 0, "600 rows"), (KILL_A_WORKER, 2, "a worker failed")]
)
def test_workers_end_without_pgrep_or_psutil(prelude, expected, words):
    env = {"PATH": "", "BLINDCHI_KERNEL": "gmpy2"}
    options = ["--jobs", 2, "--key-bits", 1024, "--insecure"]
    status, _, shown = call("demo", *options, prelude=SLIM + prelude, env=env)
    assert (status, words in shown.splitlines()[-1]) == (expected, True), shown
    assert "warning" not in shown.lower()


@pytest.mark.heavy
def test_a_killed_run_leaves_no_warning_about_its_workers_locks():
    prelude = """
import os, loky
loky.ProcessPoolExecutor.submit = lambda *_: os._exit(9)"""
    options = ["--jobs", 2, "--key-bits", 1024, "--insecure"]
    status, _, shown = call(
        "demo", *options, prelude=SLIM + prelude, env={"BLINDCHI_KERNEL": "gmpy2"}
    )
    assert (status, shown) == (9, "")


@pytest.mark.heavy
def test_a_link_works_with_many_files_open(cli):
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if hard < 2000:
        pytest.skip("so many files cannot be opened here")
    Path("t.csv").write_text(TABLE)
    prelude = f"""
import os, resource
resource.setrlimit(resource.RLIMIT_NOFILE, ({max(soft, 2000)}, {hard}))
files = [os.open(os.devnull, os.O_RDONLY) for _ in range(1100)]"""
    with ThreadPoolExecutor() as pool:
        felix = pool.submit(call, "serve", "t.csv", *QUICK, "--invite-file", "i", prelude=prelude)
        assert cli("score", "t.csv", "--label", "y", *QUICK, "--invite-file", "i").status == 0
        assert felix.result()[0] == 0


@pytest.mark.heavy
@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_a_scheduler_without_blindchi_is_named(cli):
    code = """
import asyncio, sys
sys.modules["blindchi"] = None
from distributed import Scheduler
async def main():
    async with Scheduler(host="127.0.0.1", port=0, dashboard_address="127.0.0.1:0") as scheduler:
        print(scheduler.address, flush=True)
        await scheduler.finished()
asyncio.run(main())"""
    with started(command=[sys.executable, "-c", code]) as scheduler:
        address = scheduler.stdout.readline().strip()
        cli("demo", "--dask", address).refused("the Dask scheduler needs blindchi")


@pytest.mark.heavy
@pytest.mark.parametrize("unbuffered", ["", "1"])
@pytest.mark.parametrize(
    "arguments", [["demo", "--backend", "ideal", "--insecure"], ["explain", "mta"]]
)
def test_a_full_disk_on_standard_output(arguments, unbuffered):
    with Path("/dev/full").open("w") as full:
        status, _, shown = call(*arguments, stdout=full, env={"PYTHONUNBUFFERED": unbuffered})
    assert status == 2
    assert shown.splitlines()[-1].startswith("error: cannot write the output: No space left")
    assert shown.count("No space") == 1


@pytest.mark.heavy
@pytest.mark.parametrize("spare_megabytes", [30, 150])
def test_running_out_of_memory_gives_one_line(tmp_path, spare_megabytes):
    frame = pl.DataFrame(np.random.default_rng(0).random((300_000, 20))).with_row_index("id")
    frame.write_csv(tmp_path / "t.csv")
    prelude = memory_cap(spare_megabytes)
    status, _, shown = call("inspect", tmp_path / "t.csv", "--id", "id", prelude=prelude)
    assert (status, len(shown.splitlines())) == (2, 1)
    assert shown.startswith("error: out of memory")


@pytest.mark.heavy
def test_redirected_output_is_utf_8_under_any_code_page():
    _, out, _ = call("explain", "additive", env={"PYTHONIOENCODING": "cp1252"})
    assert "s = Σc" in out.decode()


@pytest.mark.heavy
def test_a_processor_without_avx2_is_told_what_to_install():
    prelude = """
from importlib.machinery import SourceFileLoader
load = SourceFileLoader.exec_module
def without_avx2(loader, module):
    load(loader, module)
    if module.__name__ == "polars._cpu_check":
        flags = module._read_cpu_flags()
        module._read_cpu_flags = lambda: flags | {"avx2": False}
SourceFileLoader.exec_module = without_avx2"""
    if platform.machine() != "x86_64":
        pytest.skip("only x86-64 has AVX2")
    status, _, shown = call("demo", prelude=prelude)
    assert (status, len(shown.splitlines())) == (2, 1)
    assert 'pip install --upgrade "polars[rtcompat]"' in shown


def test_where_modes_protect_nothing_a_secret_file_gets_a_note(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_IGNORES_MODES", True)
    files.save(tmp_path / "result", b"")
    with pytest.warns(Notice, match="folder that only you can read"):
        files.save(tmp_path / "state", b"", private=True)


SHADOWS = ["random", "signal", "threading", "pickle", "socket", "loky", "multiprocessing"]


@pytest.mark.heavy
@pytest.mark.parametrize("command", [[Path(sys.executable).with_name("blindchi")], COMMAND])
def test_no_module_is_taken_from_the_current_folder(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BLINDCHI_KERNEL", "gmpy2")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))
    Path("site").mkdir()
    Path("site/sitecustomize.py").write_text("open('interpreters', 'a').write('.')")
    for name in SHADOWS:
        Path(f"{name}.py").write_text(f"open('ran', 'a').write('{name} ')")
    Path("t.csv").write_text(csv_of(y=[0, 1] * 1500, x=[0, 1] * 1500))
    words = ["run", "t.csv", "t.csv", "--id", "id", "--label", "y", "--protocol", "counts"]
    with started(*words, "--jobs", 2, command=command) as process:
        status, _, shown = ended(process)
    assert not Path("ran").exists(), Path("ran").read_text()
    assert status == 0, shown
    assert Path("interpreters").read_text() == "....."  # With two trackers and two workers.


@pytest.mark.heavy
def test_closed_output_gives_one_line_and_the_result_is_still_saved(cli):
    words = ["demo", "--backend", "ideal", "--insecure", "--out", "r.json"]
    status, _, shown = call(*words, wrapper=["sh", "-c", '"$@" >&-', "-"])
    assert (status, len(shown.splitlines())) == (2, 1)
    assert "as it is closed" in shown
    assert blindchi.Result.load("r.json").rows == 600


@pytest.mark.heavy
def test_notes_do_not_join_the_results_when_standard_error_is_closed():
    words = ["demo", "--backend", "ideal", "--json"]
    status, out, _ = call(*words, wrapper=["sh", "-c", '"$@" 2>&-', "-"])
    assert (status, json.loads(out)["rows"]) == (0, 600)


# The pigeonhole principle, which z3 would not finish in years. It says when it has begun.
A_LONG_SEARCH = """
import itertools, sys, z3
from blindchi._cli import main
check = z3.Solver.check
def slowly(solver):
    holes = range(20)
    sits = [[z3.Bool(f"{p}/{h}", solver.ctx) for h in holes] for p in range(21)]
    solver.reset()
    solver.set("rlimit", 0)
    solver.set("timeout", 10**9)
    solver.add(*map(z3.Or, sits))
    pairs = itertools.combinations(sits, 2)
    solver.add(*(z3.Not(z3.And(a[h], b[h])) for a, b in pairs for h in holes))
    print("searching", flush=True)
    return check(solver)
z3.Solver.check = slowly
sys.exit(main())
"""


@pytest.mark.heavy
def test_ctrl_c_ends_an_audit_while_z3_is_at_work():
    command = [sys.executable, "-c", A_LONG_SEARCH]
    with started("audit", "additive-fixed", command=command) as process:
        assert process.stdout.readline() == "searching\n"
        time.sleep(0.3)
        process.send_signal(signal.SIGINT)
        assert ended(process) == (130, "", "interrupted\n")


@pytest.mark.parametrize("sizes", ["n=" + "9" * 320, f"n=5,levels={'9' * 4200}"])
def test_sizes_that_no_float_holds_are_refused(cli, sizes):
    cli("explain", "counts", "--set", sizes).refused("over 300 digits")
    cli("explain", "counts", "--set", "n=1000000000", "--out", "l.html").refused("a real run")
