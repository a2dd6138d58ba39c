"""The manual's commands and code run, and its links lead somewhere.

A page runs from top to bottom in a folder with two tables, or in an empty one if it begins by
writing the examples. A Python block that has a title is
saved under it, and the others form one script. A command's comment may say that it exits with 1.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from harness import EXAMPLES, ROOT, csv_of

import blindchi

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.*?)")?\n(.*?)^```', re.DOTALL | re.MULTILINE)


def script_of(page):
    lines, python = ["set -euo pipefail", "trap 'kill $(jobs -p) 2>/dev/null || true' EXIT"], ""
    for language, title, code in BLOCK.findall(page.read_text()):
        if title:
            lines.append(f"cat > {title} <<'BLOCK'\n{code}BLOCK")
        elif language == "python":
            python += code
        elif language == "sh":
            code = re.sub(r"(?m)^(.*?) +# exits 1.*", r"s=0; \1 || s=$?; test $s = 1", code)
            lines.append(code)
    return "\n".join([*lines, *[f"python - <<'BLOCK'\n{python}BLOCK"] * bool(python), "wait"]), len(
        lines
    ) > 2 or python


RUNNABLE = [page for page in [*PAGES, *sorted(EXAMPLES.glob("*.md"))] if script_of(page)[1]]


@pytest.mark.heavy
@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: f"{page.parent.name}/{page.name}")
def test_a_page_runs(page, tmp_path):
    if page.parent == EXAMPLES:
        blindchi.examples(tmp_path)
    elif "blindchi examples .\n" not in page.read_text():
        (tmp_path / "labels.csv").write_text(csv_of(y=[0, 1] * 20))
        (tmp_path / "features.csv").write_text(csv_of(a=[0, 1, 1, 1] * 10, b=[0, 0, 1, 1] * 10))
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    options = {"cwd": tmp_path, "env": os.environ | path, "capture_output": True, "text": True}
    done = subprocess.run(["bash", "-c", script_of(page)[0]], timeout=300, **options)
    assert done.returncode == 0, done.stderr
    for language, _, shown in BLOCK.findall(page.read_text()):
        if language == "console":
            assert shown in done.stdout


def test_links():
    def anchors(page):
        titles = re.findall(r"(?m)^#+ (.*)", page.read_text())
        return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles}

    links = [
        ((page.parent / target).resolve() if target else page, anchor)
        for page in PAGES
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text())
    ]
    assert [link for link, _ in links if not link.exists()] == []
    assert [(link.name, a) for link, a in links if a and a not in anchors(link)] == []
    assert set(PAGES[1:]) <= {link for link, _ in links}


def test_the_readmes_lines_of_a_spec_are_the_specs_own():
    [shown] = [
        code for language, _, code in BLOCK.findall(PAGES[0].read_text()) if language == "py"
    ]
    source = (ROOT / "spec" / "protocols" / "paper" / "repaired.py").read_text()
    assert {*map(str.strip, shown.splitlines())} <= {*map(str.strip, source.splitlines())}
