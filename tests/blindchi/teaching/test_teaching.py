import json
import re
from collections import Counter
from pathlib import Path

import pytest
from harness import ROOT, parties, plan_of

import blindchi
from blindchi._base.loading import named_protocol
from blindchi.engine import exchange
from blindchi.simulators import audit
from blindchi.spec.protocols import PROTOCOLS


def test_the_papers_protocol_in_the_papers_notation():
    text = blindchi.explain("multiplicative")
    for line in ["→ rows = Enc(c)", "r ← below(N)", "→ count = r ⊗ [D]", "[U] = inv(r²) ⊗ square"]:
        assert line in text


@pytest.mark.parametrize("name", ["additive", "contingency", "counts"])
def test_the_costs_are_those_of_a_real_run(name):
    table = name != "additive"
    sizes = {"n": 9} | ({"classes": 3, "levels": [3]} if table else {})
    steps, f = [], [0, 1, 1] * 3
    run = parties(
        plan_of(name, bits=2048, **sizes),
        {"c": f},
        {"f": [f] if table else f},
        progress=steps.append,
    )
    transcript = exchange(*run)
    run[0].output()
    done = Counter(step.activity for step in steps if step.done)
    text = blindchi.explain(name, parameters=sizes)
    for activity in ("encrypt", "decrypt", "refresh"):
        assert sum(map(int, re.findall(rf"(\d+) {activity}", text))) == done[f"{activity}ing"]
    stated = [
        float(k) * (1000 if unit == "kB" else 1)
        for k, unit in re.findall(r"([\d.]+) (kB|bytes)", text)
    ]
    assert stated == pytest.approx([*map(len, transcript)], abs=50)


@pytest.mark.parametrize("name", PROTOCOLS)
def test_latex_is_ascii_and_balanced(cli, name):
    cli("explain", name, "--out", "p.tex")
    text = Path("p.tex").read_text()
    assert text.isascii()
    assert (text.count("{"), text.count("$") % 2) == (text.count("}"), 0)
    assert text.count(r"\item") == len(PROTOCOLS[name].rounds) + 1


def test_the_diagrams_in_the_manual_are_current():
    page = (ROOT / "docs" / "protocols.md").read_text()
    diagrams = re.findall(
        r"<!-- blindchi explain (\S+) .*?-->\n```mermaid\n(.*?)```", page, re.DOTALL
    )
    assert len(diagrams) == page.count("```mermaid") >= 3
    for name, diagram in diagrams:
        assert diagram == blindchi.explain(name, "mermaid")


def test_a_lesson_for_a_protocol_with_no_repair(cli):
    assert cli("explain", "counts", "--out", "lesson.html").status == 0
    data = re.search(r'id="data">(.*?)</script>', Path("lesson.html").read_text())[1]
    [version] = json.loads(data)
    assert version["runs"][0]["facts"][-1]["value"] == "[[0, 2], [2, 0]]"
    assert not any(chart["differs"] for run in version["runs"] for chart in run["charts"])
    cli("explain", "counts", "--out", "lesson.pdf").refused(".html")


SOLUTIONS = {
    "in_the_clear": ("encrypted", "rounds=[one, two, three]", "rounds=[one, two]"),
    "stale": ("refreshed", "Stale(value=overlap)", "Reply(value=overlap.refresh())"),
    "short_mask": ("wide enough", "below=8", "below=pk.modulus"),
    "one_pad": (
        "used once",
        "pk.encrypt(f.sum() + r)",
        'pk.encrypt(f.sum() + FELIX.uniform("s", pk.modulus))',
    ),
    "zero": ("unit", "r * total.within(0, n)", "r * (total + 1).within(1, n + 1)"),
}


@pytest.mark.parametrize("name", SOLUTIONS)
def test_each_exercise_leaks_and_can_be_mended(cli, name):
    rule, old, new = SOLUTIONS[name]
    source = (ROOT / "docs" / "exercises.py").read_text()
    assert source.count(old) == 1
    Path("leaky.py").write_text(source)
    Path("mended.py").write_text(source.replace(old, new))
    report = audit(named_protocol(f"leaky.py:{name}"), methods=["static", "claims", "exact"])
    assert (report.verdict, report.findings[0].rule) == ("leak found", rule)
    assert cli("audit", f"mended.py:{name}", "--methods", "static,claims").status == 0


@pytest.mark.parametrize("to", ["text", "html"])
@pytest.mark.parametrize(
    ("name", "value", "text"),
    [
        ("protocol", None, "a name or a Protocol"),
        ("protocol", Path("dot.py"), "a name or a Protocol"),
        ("to", ["text"], "the formats are"),
        ("to", None, "the formats are"),
        ("parameters", 4, "map names to sizes"),
        ("parameters", [("n", 4)], "map names to sizes"),
        ("parameters", {4: 4}, "map names to sizes"),
        ("parameters", {"n": "4"}, r"\bn\b"),
        ("parameters", {"levels": 4}, "levels"),
    ],
)
def test_an_argument_of_the_wrong_type_is_refused(to, name, value, text):
    with pytest.raises(blindchi.UsageError, match=text):
        blindchi.explain(**{"protocol": "counts", "to": to, name: value})
