"""A report says what was proved: the keys, where the sizes end, and on which tapes."""

import pytest
from well_known import Answer, Ask, Overlap, dot

from blindchi.backends import get_backend
from blindchi.simulators import audit
from blindchi.simulators.clear.scope import fits
from blindchi.simulators.prover.proving import upper_bound
from blindchi.simulators.report.extent import Extent
from blindchi.simulators.runs.cases import ProtocolUnderTest
from blindchi.spec import (
    CAROL,
    FELIX,
    Key,
    Output,
    Protocol,
    combine,
    derive,
    parameter,
    parameters,
)
from blindchi.spec.ir import nodes
from blindchi.spec.protocols import PROTOCOLS

pytestmark = pytest.mark.usefixtures("shared_audits")

PROOF = {"methods": ["static", "claims"]}


def products(c, f):
    return [a * b for a, b in zip(c, f, strict=True)]


def multiplying(hers, his, rows=1):
    """Carol gets the products of numbers below these limits."""
    pk = Key(CAROL)
    c, f = CAROL.input("c", rows, hers), FELIX.input("f", rows, his)
    one = Ask(query=pk.encrypt(c))
    two = Answer(reply=(one.query * f).refresh())
    output = Output(pk.decrypt(two.reply), ideal=products, of=[c, f])
    return Protocol(name="products", rounds=[one, two], outputs=[output])


def scope_of(protocol, backend="ideal", key_bits=101):
    return ProtocolUnderTest(protocol, get_backend(backend, key_bits), {}).scope


def extent(*arguments):
    return str(Extent(scope_of(*arguments)))


def test_the_scope_ends_at_the_last_size_that_fits():
    k = parameter("k")
    assert "k from 1 to 50 (beyond" in extent(multiplying(2**k, 2**k))


def test_a_large_end_is_rounded_down():
    assert f"q from 1 to {2**99} (beyond" in extent(multiplying(3, parameter("q")))


def test_several_sizes_end_where_all_may_be_at_once():
    j, k, idle = parameter("j"), parameter("k"), parameter("idle")
    text = extent(multiplying(2**j, 2 ** (3 * k) + 0 * idle))
    assert all(part in text for part in ("j from 1 to 25 (", "k from 1 to 25 (", "idle from 1 up"))


def test_the_end_allows_for_the_most_rows():
    n, k, pk = parameter("n"), parameter("k"), Key(CAROL)
    c, f = CAROL.input("c", n, 2**k), FELIX.input("f", n)
    one = Ask(query=pk.encrypt(c))
    two = Answer(reply=combine(one.query.times(f, bits=1)).refresh())
    output = Output(pk.decrypt(two.reply), ideal=dot, of=[c, f])
    assert "k from 1 to 68 (" in extent(Protocol(name="p", rounds=[one, two], outputs=[output]))


def spike(k):
    return 2**200 if k == 23 else 2


def test_the_end_never_passes_over_a_size_that_wraps():
    assert "k from 1 to 22 (" in extent(multiplying(2, derive(spike, parameter("k"))))


def test_wrapping_is_judged_on_the_very_largest_draw():
    """The sum reaches 2^100 only if the draw is within 2^k of its top."""
    k, pk = parameter("k"), Key(CAROL)
    c = CAROL.input("c", 1, 2**k)
    one = Ask(query=pk.encrypt(c))
    two = Answer(reply=(one.query + FELIX.uniform("r", 2**100 - 2**10)).refresh())
    output = Output(pk.decrypt(two.reply) * 0, ideal=nothing, of=[c])
    scope = scope_of(Protocol(name="p", rounds=[one, two], outputs=[output]))
    assert [scope.admits(scope.run({"k": k})) for k in (10, 11)] == [True, False]
    assert "k from 1 to 10 (" in str(Extent(scope))


def nothing(c):
    return [0]


@pytest.mark.parametrize(("least", "is_ever_true"), [(0, 1), (1, 0)])
def test_a_vector_with_no_entries_fits(least, is_ever_true):
    protocol = multiplying(2**80, 2**80, parameter("n", least=least))
    [decryption] = protocol.find(nodes.Decrypt)

    def has_room(run):
        return fits(run.corner([CAROL.holder, FELIX.holder]), decryption)

    assert upper_bound(scope_of(protocol), has_room) == is_ever_true


def at_most_777(n):
    if n > 3**6 + 48:
        raise ValueError("too many")
    return 2


def not_five(n):
    if n == 5:
        raise ValueError("not that many")
    return 2


@pytest.mark.parametrize(
    ("step", "words"),
    [
        (at_most_777, "n from 1 to 777 (a public step refuses 778)"),
        (not_five, "to 2^32, less the sizes that a public step refuses (n cannot be 5)"),
    ],
)
def test_a_public_steps_refusal_is_named(step, words):
    n = parameter("n")
    assert words in extent(multiplying(2, derive(step, n), n))


def test_where_the_key_runs_out_of_room():
    text = extent(PROTOCOLS["additive-fixed"], "lightphe:dgk", None)
    assert text.endswith("n from 1 to 18 (the key has no room for 19)")
    assert "n ends at 268435455" in extent(PROTOCOLS["counts"], "elgamal", None)


@pytest.mark.heavy
def test_the_proof_is_for_the_key_that_was_given_or_else_names_its_own():
    protocol, short = multiplying(2**300, 2**300), get_backend("paillier", 512)
    full = audit(protocol, short, **PROOF).proof
    assert (full.proved, full.scope) == (True, "all inputs, on 2048-bit paillier keys")
    given = audit(protocol, short, short_keys=False, **PROOF)
    assert [finding.rule for finding in given.findings] == ["correct"]
    assert given.proof.scope == "all inputs, on 512-bit paillier keys"


@pytest.mark.heavy
def test_a_proof_on_a_key_that_protects_nothing_says_so():
    proof = audit(multiplying(2, 2), "ideal", **PROOF).proof
    assert proof.proved
    assert "the ideal backend encrypts nothing" in proof.trusted[0]
    assert proof.trusted[0] in proof.argument.to_latex()


def is_zero(values):
    return [int(values[0] == 0)]


def is_empty(c):
    return [int(c[0] == 0)]


@pytest.mark.parametrize("law", ["uniform", "unit"])
def test_accuracy_is_not_claimed_on_tapes_where_a_factor_is_no_unit(law):
    pk, c = Key(CAROL), CAROL.input("c", 1, 4)
    one = Ask(query=pk.encrypt(c))
    two = Answer(reply=(one.query * getattr(FELIX, law)("r", pk.modulus)).refresh())
    output = Output(CAROL.compute(is_zero, pk.decrypt(two.reply)), ideal=is_empty, of=[c])
    proof = audit(Protocol(name="p", rounds=[one, two], outputs=[output]), **PROOF).proof
    assert proof.proved
    assert ("except on a share of at most 2^-1022 of" in proof.scope) == (law == "uniform")
    assert ("2^{-1022}$ of the tapes" in proof.argument.to_latex()) == (law == "uniform")


@pytest.mark.heavy
def test_the_shape_that_the_first_lines_suggest_gives_a_proof(cli):
    audited = ["audit", "counts", "--methods", "static,claims"]
    advice = cli(*audited).out.splitlines()[1]
    assert advice.startswith("A proof needs the table's shape")
    shape = advice.split("--set ")[1].split()[0]
    proof = cli(*audited, "--set", shape, "--json").json["proof"]
    assert (proof["proved"], proof["advice"]) == (True, "")


def by_its_text(f, sizes):
    return [int(str(sum(f))) * 0]


@pytest.mark.heavy
def test_no_shape_is_suggested_where_it_would_not_help():
    start = Overlap(2)
    aside = FELIX.compute(by_its_text, start.f, parameters("sizes", most=3)).vector(1)
    report = audit(start.with_an_aside(aside + FELIX.uniform("r", start.pk.modulus)), **PROOF)
    assert (report.passed, report.proof.proved, report.proof.advice) == (True, False, "")
