"""The recorded runs, redone from the numbers and the formulas that a lesson shows."""

import re

import numpy as np
import pytest
from scipy.stats import chi2_contingency
from scipy.stats.contingency import crosstab

from blindchi._teaching import course
from blindchi._teaching.toy_runs import example_cases
from blindchi._teaching.values import abbreviated
from blindchi._teaching.walkthrough import Walkthrough
from blindchi.spec.ir import nodes


def runs_of(name):
    protocol, _ = course.subject_of(name)[0].at({})
    cases = example_cases(protocol, {})
    return [Walkthrough(protocol, case, name, f"shown/{k}") for k, case in enumerate(cases)]


def numbers_in(run):
    named = {node.name: node for node in run.inputs}
    named |= {term.name: term.node for term in run.public if term.node}
    named |= {line.name: line.node for scene in run.scenes for line in scene.lines}
    texts = {name: run.shown(node).replace("−", "-") for name, node in named.items()}
    return {name: np.array(re.findall(r"-?[\d.]+", text), float) for name, text in texts.items()}


@pytest.mark.parametrize("name", ["scalar-product", "mta", "additive", "argmax", "contingency"])
def test_no_two_examples_share_their_random_numbers(name):
    def draws(run):
        wide = (own for own in run.protocol.find(nodes.Draw) if own.name[0] not in "βδ")
        return {(own.name, run.shown(own)) for own in wide}

    first, second, *_ = map(draws, runs_of(name))
    assert first
    assert not first & second


def test_argmax():
    for run in runs_of("argmax"):
        seen = numbers_in(run)
        top = 2 ** seen["L"]
        leader, *rivals = seen["[v]"]
        for i, rival in enumerate(rivals, 1):
            z, rho, coin = seen[f"z{i}"], seen[f"ρ{i}"], seen[f"δ{i}"]
            assert z == leader - rival + top + rho
            carry = z % top < rho % top
            assert seen[f"e{i}"] == (carry != coin) == sum(seen[f"tests{i}"] == 0)
            assert seen[f"u{i}"] == (z // top + seen[f"e{i}"]) % 2
            assert seen[f"w{i}"] == (rho // top + coin) % 2
            assert (seen[f"u{i}"] != seen[f"w{i}"]) == (leader > rival)
            leader = max(leader, rival)
            assert seen[f"[m{i}]"] == leader
        assert seen["output"] == np.argmax(seen["c"] + seen["f"])


@pytest.mark.parametrize("name", ["contingency", "level"])
def test_the_statistic(name):
    for run in runs_of(name):
        seen = numbers_in(run)
        table = crosstab(seen["f"], seen["c"]).count
        statistic = chi2_contingency(table, correction=False).statistic
        assert seen["[O]"][1] == table[0, 0]
        assert (seen["y"] - seen["masks"] == table.ravel()).all()
        assert (seen["u"] == (2 ** seen["b"] / table.sum(axis=1)).round()).all()
        assert seen["[X]"] == seen["u"] @ table**2 @ seen["v"]
        if name == "contingency":
            assert seen["output"] == pytest.approx(statistic, abs=2 ** (2 - seen["precision"][0]))
            continue
        T = (1 + seen["thresholds"] / 6) * 4 ** seen["b"] // 1 - 2 ** (seen["b"] + seen["L"])
        assert seen["A"] == seen["ρ"] + T
        hers, his = (seen[own] // 2 ** seen["d"] % 2 ** seen["M"] for own in "ZA")
        assert seen["e"] == ((hers < his) != seen["A_top"][0])
        assert seen["output"] == (seen["e"] == seen["Z_top"]) == (statistic >= seen["thresholds"])


def test_a_list_that_is_cut_short_still_tells_of_its_zero():
    assert abbreviated([*range(40, -1, -1)]).endswith("… (41 in all, of which 1 is 0)")
    assert abbreviated(object()) == "(object)"


@pytest.mark.parametrize(
    ("name", "typed", "status", "advice"),
    [
        ("scalar-product", ["c=1011", "f=1100"], 0, "c=1,0,1,1"),
        ("additive", ["c=1011", "f=1,1,0,0"], 2, "c=1,0,1,1"),
        ("counts", ["c=1,0,1", "f=011/110"], 2, "f=0,1,1/1,1,0"),
        ("millionaires", ["a=1011", "b=110"], 0, None),
    ],
)
def test_bits_that_are_typed_as_one_number(cli, name, typed, status, advice):
    outcome = cli("play", name, "--carol", typed[0], "--felix", typed[1], "--key-bits", 256)
    assert outcome.status == status
    assert (
        f"For a list of bits, type {advice}" in outcome.err
        if advice
        else "bits," not in outcome.err
    )
