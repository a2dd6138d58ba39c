"""Runs in the clear, on numbers and on symbols, give every node the value that the engine does."""

from fractions import Fraction
from itertools import product

import pytest
import well_known
from gmpy2 import next_prime
from random_specs import random_spec
from subprotocols import bit_decomposition
from valuation import Valuation

from blindchi.backends import get_backend
from blindchi.engine import exchange
from blindchi.simulators.prover.symbolic_run import Shuffled, SymbolicRun
from blindchi.simulators.runs.cases import ProtocolUnderTest
from blindchi.simulators.symbolic.counts import RowVariable
from blindchi.simulators.symbolic.interpreter.values import Table
from blindchi.simulators.symbolic.workspace import Workspace
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import walk
from blindchi.spec.protocols import PROTOCOLS
from blindchi.spec.protocols.chi_squared import chi_squared_of
from blindchi.spec.protocols.paper import common
from blindchi.spec.protocols.textbook import TEXTBOOK

TABLE = {"n": 11, "classes": 3, "levels": [2, 3]}
PACKED = TABLE | {"packing": 4, "security": 3, "precision": 2}
SUBJECTS = {
    "additive-fixed": (PROTOCOLS["additive-fixed"], {}),
    "multiplicative-fixed": (PROTOCOLS["multiplicative-fixed"], {}),
    "counts": (PROTOCOLS["counts"], TABLE),
    "contingency": (PROTOCOLS["contingency"], PACKED),
    "two classes": (PROTOCOLS["contingency"], PACKED | {"classes": 2, "packing": 3}),
    "level": (PROTOCOLS["level"], PACKED | {"thresholds": [1, 5, 2], "resolution": 2}),
    "padded bits": (well_known.padded_bits(), {}),
    "shares": (well_known.product_to_shares(), {}),
    "triple": (well_known.correlated_pair(), {}),
    "squared distance": (TEXTBOOK["squared-distance"], {}),
    "bit decomposition": (bit_decomposition(), {}),
    "division": (TEXTBOOK["approximate-division"], {}),
    **{f"random {seed}": (random_spec(seed), {}) for seed in range(12)},
}


def engine_run(subject, case, seed):
    """Each node's value. On the ideal backend, a ciphertext is its plaintext."""
    parties = subject.parties(case, seed)
    exchange(*parties)
    for party in parties:
        party.output()
    sealed = {node: list(case.inputs[node.name]) for node in subject.protocol.find(nodes.Sealed)}
    return dict(parties[0].values) | dict(parties[1].values) | sealed


def as_plain(node, value, run):
    """In one form for all three kinds of run."""
    if hasattr(value, "tolist"):
        return value.tolist()
    return [entry % run.modulus(node.key) for entry in value] if node.key else value


def given_values(symbolic, values, concrete):
    given = {own.term.atom: concrete.modulus(key) for key, own in symbolic.moduli.items()}
    for node, variables in symbolic.variables.items():
        value = values[node]
        if isinstance(node, nodes.Parameter):
            entries = [value]
        elif isinstance(node, nodes.Uniform) and values[node.slots] > 1:
            width = values[node.width]
            entries = [
                v >> k * width & (1 << width) - 1 for v in value for k in range(values[node.slots])
            ]
        elif isinstance(variables[0], RowVariable):
            entries = [value] if node.length else value.tolist()
        else:
            entries = value
        given |= dict(zip(variables, entries, strict=True))
    return given


def compared(protocol):
    """All that a party works out. Products are only a step on the way to a Combine."""
    private = (node for node in walk(protocol.roots) if node.holder is not nodes.Holder.PUBLIC)
    return [node for node in private if not isinstance(node, nodes.Products)]


@pytest.mark.heavy
@pytest.mark.parametrize("name", SUBJECTS)
def test_both_kinds_of_run_agree_with_the_engine(name):
    protocol, fixed = SUBJECTS[name]
    subject = ProtocolUnderTest(protocol, get_backend("ideal", 512), fixed)
    with Workspace(10**8).entered():
        symbolic = SymbolicRun(subject.scope, by_rows=True)
        with symbolic.collecting() as needs:
            symbolic.totality(protocol.roots)
        for seed in range(4):
            case = subject.random_case(subject.sizes(1 + 2 * seed), str(seed))
            values = engine_run(subject, case, str(seed))
            concrete = subject.in_the_clear(case)
            concrete.values |= {n: values[n] for n in protocol.find((nodes.Draw, nodes.Shuffle))}
            worth = Valuation(given_values(symbolic, values, concrete))
            assert all(worth.term(need, None) for need in needs)
            for node in compared(protocol):
                expected = as_plain(node, values[node], concrete)
                assert as_plain(node, concrete.value(node), concrete) == expected, node
                value = symbolic.value(node)
                if isinstance(value, Table):
                    assert worth([column.codes for column in value.columns]) == expected
                elif not isinstance(value, Shuffled):
                    assert as_plain(node, worth(value), concrete) == expected, node
            for holder in (output.value.holder for output in protocol.outputs):
                assert worth(symbolic.ideal(holder)) == concrete.ideal(holder)


@pytest.mark.parametrize("name", ["contingency", "level"])
def test_the_lengths_that_lemmas_give_are_the_real_ones(name):
    subject = ProtocolUnderTest(PROTOCOLS[name], get_backend("ideal", 2048), {})
    for sizes in [(1, 1, 1), (5, 2, 3), (1000, 4, 2)]:
        run = subject.scope.run(subject.scope.shape(*sizes))
        for node in subject.protocol.find(nodes.Attribute):
            owner = run.value(node.source)
            if node.name == "order":
                assert len(owner.order) == owner.shape.inner_cells * owner.K
            if node.name == "copies":
                assert len(owner.copies) == len(owner.thresholds) * owner.rungs * (owner.M + 1)


@pytest.mark.parametrize("n", range(1, 13))
def test_reconstruction_gives_back_every_table_at_the_least_modulus_that_the_lemma_allows(n):
    N = int(next_prime(max(1 << common.bits_to_reconstruct(n), n)))
    for a, b, c in product(range(n + 1), repeat=3):
        if a + b + c <= n:
            value = chi_squared_of([[a, b], [c, n - a - b - c]])
            assert common.reconstruct(common.residue(Fraction(value), N), N, n) == value
