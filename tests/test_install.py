"""What a user gets from pip, away from this checkout with no extras and the lowest versions."""

import json
import os
import shutil
import subprocess
import sys
import tarfile
import tomllib
import zipfile

import pytest
from harness import ROOT

pytestmark = pytest.mark.heavy

FOLDERS = ["backends", "engine", "simulators", "spec"]


def call(*command, cwd=None, **variables):
    done = subprocess.run(
        command, cwd=cwd, env=os.environ | variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def source(tmp_path):
    """A repository of the working tree, so that uncommitted changes are tested too."""
    folder = tmp_path / "source"
    ignored = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "*.so", "build", "dist")
    shutil.copytree(ROOT, folder, symlinks=True, ignore=ignored)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for arguments in (["init"], ["add", "."], [*identity, "commit", "-m", "test"]):
        call("git", *arguments, cwd=folder)
    return folder


def test_it_runs_by_make_from_a_wheel_and_from_a_git_url(source, tmp_path):
    call(sys.executable, "-m", "build", "--outdir", tmp_path, source)
    [wheel] = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if name.endswith(".py")}
        compiled = {name for name in archive.namelist() if name.endswith(".so")}
    if os.environ.get("BLINDCHI_REQUIRE_KERNEL"):
        folder = "blindchi/backends/arithmetic"
        assert compiled == {
            f"{folder}/{name}.abi3.so"
            for name in ("mod_square/_avx2", "mod_square/_ifma", "ring/_fft", "ristretto/_curve")
        }
    modules = {str(path.relative_to(source)) for path in (source / "blindchi").glob("*.py")}
    for folder in (source / "blindchi").glob("*/"):
        modules |= {str(path.relative_to(source)) for path in folder.rglob("*.py")}
    assert packed == modules
    assert all(f"blindchi/{folder}/__init__.py" in packed for folder in FOLDERS)

    [sdist] = tmp_path.glob("*.tar.gz")
    with tarfile.open(sdist) as archive:
        manual = {name.partition("/")[2] for name in archive.getnames() if "/docs/" in name}
    assert manual == {f"docs/{path.name}" for path in (source / "docs").iterdir()}

    declared = tomllib.loads((source / "pyproject.toml").read_text())["project"]["dependencies"]
    assert all(">=" in own for own in declared)
    lowest = tmp_path / "lowest.txt"
    lowest.write_text("\n".join(declared).replace(">=", "=="))
    demo = call("make", "demo", f"PYTHON={sys.executable}", cwd=source, PIP_CONSTRAINT=str(lowest))
    assert "km_from_gym" in demo
    pip, blindchi = (source / ".venv" / "bin" / name for name in ("pip", "blindchi"))
    for origin in (wheel, f"git+{source.as_uri()}"):
        call(pip, "uninstall", "--yes", "blindchi")
        call(pip, "install", origin, CC="no-such-compiler")  # Only the URL has anything to build.
        outcome = call(blindchi, "demo", "--json", "--out", "report.html", cwd=tmp_path)
        assert json.loads(outcome)["rows"] == 600
        assert "km_from_gym" in (tmp_path / "report.html").read_text()
    assert f"polars=={dict(own.split('>=') for own in declared)['polars']}" in call(pip, "freeze")
    call(pip.with_name("python"), ROOT / "tests" / "support" / "main_paths.py", cwd=tmp_path)
    assert call(blindchi, "list", cwd=tmp_path).count("it was not compiled") == 4
