"""`audit --like` proves the run that gave a saved result."""

import json
from pathlib import Path

import pytest
from harness import SAMPLES, csv_of

import blindchi
from blindchi import simulators
from blindchi._scoring import runs
from blindchi.simulators import Proof, Report
from blindchi.spec.ir import nodes

TABLE = csv_of(y=[0, 0, 1, 1, 0, 1] * 4, weak=[0, 1] * 12, strong=list("aabbac") * 4)
BINARY = csv_of(y=[0, 1] * 12, a=[0, 1, 1] * 8, b=[0, 0, 1, 1] * 6)
OWN_PROTOCOL = """
import attrs
from blindchi.spec.protocols.paper import repaired
protocol = attrs.evolve(repaired.{}(), name="counts")
"""
OWN_BACKEND = """
from blindchi.backends.schemes.ideal import Ideal
class Mine(Ideal): pass
"""


@pytest.fixture
def audits(monkeypatch):
    """What each audit was asked for. It proves all but one binary column, and n left free."""
    calls = []

    def audit(protocol, backend, *, parameters, **options):
        calls.append({"protocol": protocol, "backend": backend, "sizes": parameters, **options})
        proof = Proof(proved="n" in parameters and parameters.get("levels") != (2,))
        return Report(protocol="p", backend="b", seed=0, sections=(), proof=proof)

    monkeypatch.setattr(simulators, "audit", audit)
    return calls


@pytest.fixture
def plans(monkeypatch):
    """The parameters of each plan that a scoring runs."""
    seen = []

    def noting(stream, plan, inputs, real=runs._runs):
        sizes = {node.name: plan.value(node) for node in plan.protocol.find(nodes.Parameter)}
        seen.extend([] if sizes in seen else [sizes])
        return real(stream, plan, inputs)

    monkeypatch.setattr(runs, "_runs", noting)
    return seen


def saved(fields, **changes):
    Path("r.json").write_text(json.dumps(fields | changes))
    return "r.json"


def sample(name="result-1.json"):
    return json.loads((SAMPLES / name).read_text())


@pytest.mark.heavy
def test_the_footers_command_proves_the_run(cli, score):
    footer = score(TABLE, None, "--protocol", "counts", "--top", 1, "--out", "r.json").err
    assert footer.splitlines()[-2].endswith("blindchi audit --like r.json")
    report = cli("audit", "--like", "r.json", "--require-proof", "--json").json
    assert [section["method"] for section in report["sections"]] == ["static", "claims"]
    assert "classes = 2; n = 24; levels = 2,3, on 2048-bit ideal keys" in report["proof"]["scope"]
    blindchi.Result.load("r.json").save("r.html")
    assert "<code>blindchi audit --like RESULT.json</code>" in Path("r.html").read_text()


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (TABLE, ["--cross", "weak,strong", "--fraction", "0.5", "--top", "1"]),
        (TABLE, ["--numeric-label"]),
        (TABLE, ["--protocol", "level", "--ladder", "0.1,0.5"]),
        (BINARY, ["--protocol", "additive-fixed", "--two-stream"]),
        (BINARY, ["--protocol", "counts", "--two-stream"]),
    ],
    ids=["crosses", "wide", "level", "each column", "two shapes"],
)
def test_the_audit_gets_the_parameters_that_the_run_had(cli, score, audits, plans, table, options):
    result = score(table, None, "--key-bits", 1024, *options).json
    assert cli("audit", "--like", saved(result)).status == 0
    assert [call["sizes"] for call in audits if "n" in call["sizes"]] == plans
    assert {(call["backend"].key_bits, call["short_keys"]) for call in audits} == {(1024, False)}


@pytest.mark.heavy
@pytest.mark.usefixtures("shared_audits")
def test_a_protocol_for_one_column_is_proved_for_any_rows(cli, score):
    result = score(BINARY, None, "--protocol", "additive-fixed", "--backend", "paillier").json
    proof = cli("audit", "--like", saved(result), "--require-proof", "--json").json["proof"]
    assert "n from 1 to 2^32" in proof["scope"]
    assert "played the protocol 2 times" in proof["trusted"][-1]


def test_a_class_with_no_common_rows_still_counts(cli, score, audits):
    labels = csv_of(y=[0, 1] * 12 + [2] * 3)
    result = score(labels, csv_of(a=[0, 1, 1] * 8), "--align", "psi").json
    cli("audit", "--like", saved(result))
    assert (result["classes"], audits[0]["sizes"]["classes"], audits[0]["sizes"]["n"]) == (2, 3, 24)


def test_both_streams_must_be_proved(cli, score, audits):
    result = score(BINARY, None, "--protocol", "counts", "--two-stream").json
    outcome = cli("audit", "--like", saved(result), "--require-proof")
    assert (outcome.status, "played the protocol 3 times" in outcome.out) == (1, True)


def test_released_results_are_worked_out_and_say_what_they_lack(cli, audits):
    outcome = cli("audit", "--like", SAMPLES / "result-1.json")
    assert audits[0]["sizes"]["levels"] == (3, 2, 1)
    assert "no record of its run" in outcome.out
    cli("audit", "--like", SAMPLES / "result-1-level.json", "--methods", "static")
    assert audits[1]["sizes"]["thresholds"][:2] == (80 * 2**64 // 100, 20 * 2**64)
    assert audits[1]["methods"] == ["static"]


def test_what_an_old_result_lacks_is_asked_for(cli, audits):
    cli("audit", "--like", saved(sample(), scored=4)).refused("3 of the 4", "--set levels=")
    cli("audit", "--like", "r.json", "--set", "levels=2,2,3,1")
    assert audits[0]["sizes"]["levels"] == (2, 2, 3, 1)
    cli("audit", "--like", saved(sample("result-1-level.json"), learned={})).refused("--ladder")


@pytest.mark.parametrize(
    "options",
    [["counts"], ["--backend", "paillier"], ["--key-bits", 512], ["--set", "levels=3,2"]],
)
def test_options_may_not_contradict_the_result(cli, score, options):
    result = score(TABLE).json
    cli("audit", "--like", saved(result), *options).refused("r.json had", "leave out --like")


def test_ones_own_code_is_given_again_even_under_a_built_in_name(cli, score, audits):
    Path("own.py").write_text(OWN_PROTOCOL.format("additive_fixed") + OWN_BACKEND)
    Path("other.py").write_text(OWN_PROTOCOL.format("multiplicative_fixed"))
    outcome = score(BINARY, None, "--protocol", "own.py:protocol", "--backend", "own.py:Mine")
    assert "audit FILE.py:NAME --backend FILE.py:CLASS --like" in outcome.err
    like = ["audit", "--like", saved(outcome.json)]
    cli(*like).refused("audit FILE.py:NAME --like r.json")
    cli(*like, "counts").refused("another protocol")
    cli(*like, "other.py:protocol").refused("another protocol")
    cli(*like, "own.py:protocol").refused("--backend FILE.py:CLASS")
    cli(*like, "own.py:protocol", "--backend", "ideal").refused("a user's backend")
    assert cli(*like, "own.py:protocol", "--backend", "own.py:Mine").status == 0
    assert {type(call["backend"]).__name__ for call in audits} == {"Mine"}


@pytest.mark.parametrize("field", ["protocol", "backend"])
def test_a_file_that_the_result_names_is_never_run(cli, field):
    Path("named.py").write_text("open('ran', 'w').close()")
    outcome = cli("audit", "--like", saved(sample(), **{field: "named.py:x\x1b[2J"}))
    outcome.refused("not built in")
    assert (Path("ran").exists(), "\x1b" in outcome.err) == (False, False)


RECORD = {"classes": 2, "levels": [3, 2, 1], "ladder": [], "two_stream": False}
RECORD |= {"own_backend": False, "own_protocol": None, "source": None}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"format": 2}, "Upgrade"),
        ({"rows": 10**30}, "'rows'"),
        ({"rows": True}, "'rows'"),
        ({"key_bits": 2}, "no 2-bit keys"),
        ({"protocol": ["counts"]}, "'protocol'"),
        ({"statistic": {}}, "'statistic'"),
        ({"features": [3]}, "'features'"),
        ({"features": [{"levels": 2, "dof": 10**6}]}, "as many classes"),
        ({"run": 3}, "'run'"),
        ({"run": RECORD | {"security": 10**9}}, "'run'"),
        ({"run": RECORD | {"levels": [3, 2]}}, "'levels'"),
        ({"run": RECORD | {"ladder": [float("nan")]}}, "'ladder'"),
        ({"run": RECORD | {"levels": [3, 2, 1, 10**20]}, "scored": 4}, "as many classes"),
    ],
)
def test_a_damaged_result_is_refused(cli, changes, words):
    cli("audit", "--like", saved(sample(), **changes)).refused(words)


@pytest.mark.parametrize("text", [b"", b"\xff", b"[]", b"[" * 10**5, b"9" * 10**5], ids=range(5))
def test_so_is_any_other_file(cli, text):
    Path("r.json").write_bytes(text)
    cli("audit", "--like", "r.json").refused("not a result in JSON")


def test_an_audit_needs_a_protocol_or_a_result(cli):
    cli("audit").refused("PROTOCOL", "--like")
    cli("audit", "--like", "absent.json").refused("cannot read")
