import re
from collections import Counter
from pathlib import Path

import pytest
from harness import ROOT, parties, plan_of

import blindchi
from blindchi._base.loading import named_protocol
from blindchi.engine import exchange
from blindchi.spec.protocols import PROTOCOLS
from blindchi.spec.protocols.textbook import TEXTBOOK


def test_the_papers_protocol_in_the_papers_notation():
    text = blindchi.explain("multiplicative")
    for line in ["→ rows = Enc(c)", "r ← below(N)", "→ count = r ⊗ [D]", "[U] = inv(r²) ⊗ square"]:
        assert line in text


@pytest.mark.heavy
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


@pytest.mark.parametrize("name", [*PROTOCOLS, *TEXTBOOK])
def test_latex_is_ascii_and_balanced(cli, name):
    cli("explain", name, "--out", "p.tex")
    text, protocol = Path("p.tex").read_text(), named_protocol(name)
    assert text.isascii()
    assert (text.count("{"), text.count("$") % 2) == (text.count("}"), 0)
    assert text.count(r"\item") == len(protocol.rounds) + len(protocol.outputs)


def test_the_diagrams_in_the_manual_are_current():
    page = (ROOT / "docs" / "protocols.md").read_text()
    diagrams = re.findall(
        r"<!-- blindchi explain (\S+) .*?-->\n```mermaid\n(.*?)```", page, re.DOTALL
    )
    assert len(diagrams) == page.count("```mermaid") >= 3
    for name, diagram in diagrams:
        assert diagram == blindchi.explain(name, "mermaid")


def test_the_name_of_the_file_must_imply_a_format(cli):
    cli("explain", "counts", "--out", "lesson.pdf").refused(".html")


def test_an_argument_of_the_builder_sets_the_number_of_rounds(cli):
    for candidates in (2, 5):
        text = cli("explain", "argmax", "--set", f"candidates={candidates}").out
        assert text.count("\nRound ") == 4 * (candidates - 1) + 2
    cli("explain", "argmax", "--set", "candidates=1").refused("from 2 to 16")
    cli("explain", "argmax", "--set", "candidate=4").refused("Did you mean 'candidates'")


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
