import json
import secrets
from unittest.mock import ANY

import attrs
import pytest
from harness import SAMPLES

from blindchi.simulators import AuditError, Simulator, assert_no_leak, audit
from blindchi.spec import (
    CAROL,
    FELIX,
    Carol,
    Felix,
    Fresh,
    Key,
    Message,
    Output,
    Plain,
    Protocol,
    Sent,
    combine,
    parameter,
)
from blindchi.spec.protocols import PROTOCOLS

QUICK = {"inputs": 6, "samples": 20}


def places(report, method):
    return {(f.round, f.rule): f for f in report.findings if f.method == method}


@pytest.mark.heavy
def test_multiplicative_fails_with_witnesses_that_can_be_followed(cli):
    outcome = cli("audit", "multiplicative", "--json", "--inputs", 8, "--samples", 10)
    report = json.loads(outcome.out)
    assert (outcome.status, report["verdict"]) == (1, "leak found")
    found = {
        (f["method"], f["round"], f["rule"]): f["witness"]
        for section in report["sections"]
        for f in section["findings"]
    }
    zero = found["sampled", 2, "plaintext"]
    assert zero == found["exact", 2, "distance"]
    assert (zero["parameters"], zero["inputs"]["c"]) == ({"n": 4}, [0, 0, 1, 1])
    columns = zero["inputs"]["f"], zero["twin"]["f"]
    assert sorted(dot([0, 0, 1, 1], f)[0] == 0 for f in columns) == [False, True]
    assert {("static", 2, "unit"), ("static", 2, "refreshed"), ("static", 4, "refreshed")} < {
        *found
    }
    assert found["sampled", 2, "ciphertext"]["twin"]
    assert found["sampled", 4, "ciphertext"]["twin"]


@pytest.mark.heavy
def test_additive_fails_at_round_4_alone():
    report = audit(PROTOCOLS["additive"], methods=["static", "sampled"], **QUICK)
    assert places(report, "static").keys() == {(4, "refreshed")}
    assert places(report, "sampled").keys() == {(4, "ciphertext")}
    assert report.verdict == "leak found"


@pytest.mark.heavy
@pytest.mark.parametrize("name", [name for name, p in PROTOCOLS.items() if not p.leaks])
def test_the_sound_protocols_pass_and_say_what_could_be_missed(cli, name):
    outcome = cli("audit", name, "--inputs", 4, "--samples", 20)
    text = " ".join(outcome.out.split())
    assert outcome.status == 0, outcome.out
    for words in ("no leak found", "has an advantage above", "refute and cannot prove"):
        assert words in text
    assert ("not a proof" in text) == (not name.endswith("-fixed"))


@pytest.mark.heavy
def test_sampling_refutes_felixs_view_without_encryption():
    report = audit(PROTOCOLS["counts"], "ideal", methods=["sampled"], **QUICK)
    assert any(finding.party == "Felix" and finding.proven for finding in report.findings)


def test_the_name_plays_no_part():
    builder = PROTOCOLS["additive"]
    renamed = attrs.evolve(audit(builder, methods=["static"]), protocol="x")
    disguised = object.__new__(Protocol)
    vars(disguised).update(vars(builder), name="x", leaks="")
    assert audit(disguised, methods=["static"]) == renamed


class Rows(Message):
    rows: Sent[Fresh[Carol, Key[Carol]]]


class Masked(Message):
    total: Sent[Fresh[Felix, Key[Carol]]]


class Back(Message):
    total: Sent[Plain[Carol]]


def dot(c, f):
    return [sum(a * b for a, b in zip(c, f, strict=True))]


def twice_the_dot(c, f):
    return [2 * dot(c, f)[0]]


def product_for_felix(step=list, ideal=twice_the_dot):
    """Sound, though the derived simulator cannot tell that Felix takes his mask off."""
    n, pk = parameter("n"), Key(CAROL)
    c, f = CAROL.input("c", n), FELIX.input("f", n)
    one = Rows(rows=pk.encrypt(CAROL.compute(step, c).vector(n)))
    r = FELIX.uniform("r", below=2**70)
    two = Masked(total=(combine(one.rows.times(f, bits=1)).within(0, n) + r).refresh())
    three = Back(total=pk.decrypt(two.total).within(0, 2**71))
    output = Output(2 * (three.total - r), ideal=ideal, of=[c, f])
    return Protocol(name="dot", rounds=[one, two, three], outputs=[output])


class WithOwnMask(Simulator):
    def plaintexts(self, round_, field, known):
        return [known.output[0] // 2 + known.draws["r"][0]] if round_ == 3 else None


class WholeView(Simulator):
    def view(self, inputs, output, randomness=None):
        return WithOwnMask(self.plan, self.role).view(inputs, output, randomness)


@pytest.mark.heavy
def test_a_mismatch_without_a_twin_is_not_called_a_leak():
    report = audit(product_for_felix(), **QUICK)
    assert report.verdict == "claim not upheld"
    assert (None, "output") in places(report, "sampled")


@pytest.mark.heavy
@pytest.mark.parametrize("simulator", [WithOwnMask, WholeView])
def test_a_users_own_simulator(simulator):
    methods = ["claims", "exact", "sampled"]
    assert audit(product_for_felix(), simulator=simulator, methods=methods, **QUICK).passed


def test_a_wrong_answer_is_found_and_shrunk():
    def off_by_one(c, f):
        return [2 * min(dot(c, f)[0], 1)]

    [finding] = audit(product_for_felix(ideal=off_by_one), methods=["claims"]).findings
    assert (finding.rule, finding.witness.inputs) == ("correct", {"c": [1, 1], "f": [1, 1]})


def test_a_step_that_hides_a_draw():
    def sly(c):
        return [secrets.randbits(64) for _ in c]

    report = audit(product_for_felix(sly))
    assert [finding.rule for finding in report.sections[-1].findings] == ["pure"]


def test_the_assertion_fails_with_the_report():
    assert_no_leak(PROTOCOLS["counts"], methods=["static"])
    with pytest.raises(AssertionError, match=r"round 4, chi2 \[refreshed\]"):
        assert_no_leak(PROTOCOLS["additive"], methods=["static"])


@pytest.mark.heavy
def test_one_seed_gives_one_report():
    options = {"methods": ["sampled"], "inputs": 2, "samples": 40, "seed": 7}
    assert audit(PROTOCOLS["counts"], **options) == audit(PROTOCOLS["counts"], **options)


@pytest.mark.heavy
def test_report_format_1_is_unchanged():
    def shape(value):
        if isinstance(value, dict):
            return {key: shape(entry) for key, entry in value.items()}
        return [*map(shape, value[:1])] if isinstance(value, list) else type(value)

    ours = audit(PROTOCOLS["multiplicative"], methods=["static", "exact"]).to_json()
    sample = json.loads((SAMPLES / "audit-1.json").read_text())
    for new, old in zip(json.loads(ours)["sections"], sample["sections"], strict=True):
        assert shape(new) == shape(old)
    assert shape(json.loads(ours)) == shape(sample) | {"proof": ANY}


@pytest.mark.parametrize(
    "options",
    [
        {"methods": []},
        {"methods": ["vibes"]},
        {"methods": 3},
        {"samples": 0},
        {"inputs": "4"},
        {"seed": None},
        {"time_limit": 0},
        {"parameters": [("n", 1)]},
        {"simulator": object},
        {"backend": 2048},
    ],
)
def test_bad_options(options):
    with pytest.raises(AuditError):
        audit(PROTOCOLS["counts"], **options)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--set", "n"], "NAME=VALUE"),
        (["--set", "m=1"], "'m' is unknown"),
        (["--backend", "elgamal"], "cannot run on elgamal"),
        (["--key-bits", "64"], "plaintext bits"),
        (["--methods", "all"], "static, claims"),
        (["--set", "n=1,2"], "'n' must be an integer"),
        (["--set", "levels="], "NAME=VALUE"),
        (["--methods", "exact", "--require-proof"], "needs the methods static and claims"),
        (["--json", "--format", "latex"], "choose one"),
    ],
)
def test_bad_command_lines(cli, options, words):
    cli("audit", "contingency", *options).refused(words)


def test_each_method_is_named_as_it_begins():
    named = []
    audit(
        PROTOCOLS["counts"],
        parameters={"n": 2, "classes": 2, "levels": [2]},
        methods=["claims", "static"],
        progress=named.append,
    )
    assert named == ["static", "claims"]
    with pytest.raises(AuditError, match="progress must be a function"):
        audit(PROTOCOLS["counts"], progress=True)
