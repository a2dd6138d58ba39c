"""Each protocol of the textbook against plain arithmetic, on every backend that fits it."""

from functools import cache

import numpy as np
import pytest
from harness import parties, quick_backend
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from joye_libert import JoyeLibert
from scipy.spatial.distance import sqeuclidean

from blindchi.backends import backend_names
from blindchi.engine import IncompatibleError, exchange
from blindchi.engine.plan import quiet_plan
from blindchi.simulators import audit
from blindchi.simulators.prover.preflight import broken_rules
from blindchi.simulators.runs.toy_backends import FixedKeyBackend
from blindchi.spec import SpecError
from blindchi.spec.ir.nodes import Parameter
from blindchi.spec.protocols import PROTOCOLS
from blindchi.spec.protocols.textbook import TEXTBOOK, argmax

FLAWED = {"vaidya-clifton", "mta-short-mask", "blinded-sign"}
MODULI = st.sampled_from([2, 12, 251])


def numbers(bits, count):
    top = 2**bits - 1
    return st.lists(st.integers(0, top) | st.just(top), min_size=count, max_size=count)


def two_numbers(draw, play):
    bits = draw(st.integers(1, 8))
    [a] = draw(numbers(bits, 1))
    [b] = draw(numbers(bits, 1) | st.sampled_from([[a], [a ^ 1]]))
    return a, b, play({"a": [a]}, {"b": [b]}, bits=bits)


def equality(draw, play):
    a, b, outputs = two_numbers(draw, play)
    assert outputs == ([a == b], None)


def comparison(draw, play):
    a, b, outputs = two_numbers(draw, play)
    assert outputs == ([a < b], None)


def oblivious_transfer(draw, play):
    n = draw(st.integers(1, 5))
    choice, messages = draw(st.integers(0, n - 1)), draw(numbers(8, n))
    outputs = play({"choice": [choice]}, {"messages": messages}, n=n, bits=8)
    assert outputs == ([messages[choice]], None)


def set_intersection(draw, play):
    m, n = draw(st.integers(1, 4)), draw(st.integers(1, 4))
    c, f = draw(numbers(2, m)), draw(numbers(2, n))
    assert play({"c": c}, {"f": f}, m=m, n=n, bits=2) == (np.intersect1d(c, f).tolist(), None)


def vaidya_clifton(draw, play):
    n = draw(st.integers(2, 9))
    c, f = draw(numbers(1, n)), draw(numbers(1, n))
    assert play({"c": c}, {"f": f}, n=n) == ([np.dot(c, f)], None)


def scalar_product(draw, play):
    n = draw(st.integers(1, 5))
    c, f = draw(numbers(8, n)), draw(numbers(8, n))
    [hers], [his] = play({"c": c}, {"f": f}, n=n, bits=8)
    assert (hers + his) % play.modulus == np.dot(c, f)


def mta(draw, play):
    q = draw(MODULI)
    a, b = draw(st.integers(0, q - 1)), draw(st.integers(0, q - 1))
    [alpha], [beta] = play({"a": [a]}, {"b": [b]}, q=q)
    assert (alpha + beta) % q == a * b % q
    assert {alpha, beta} <= {*range(q)}


def beaver_triple(draw, play):
    q = draw(MODULI)
    hers, his = play({}, {}, q=q)
    a, b, c = np.add(hers, his)
    assert a * b % q == c % q
    assert {*hers, *his} <= {*range(q)}


def highest_total(draw, play):
    k, bits = draw(st.integers(2, 5)), draw(st.integers(1, 3))
    c, f = draw(numbers(bits, k)), draw(numbers(bits, k))
    assert play({"c": c}, {"f": f}, argmax(k), bits=bits) == ([np.argmax(np.add(c, f))], None)


def products(draw, play):
    n = draw(st.integers(1, 3))
    a, b = draw(numbers(8, n)), draw(numbers(8, n))
    assert play({}, {"a": a, "b": b}, n=n, bits=8) == (None, np.multiply(a, b).tolist())


def squared_distance(draw, play):
    n = draw(st.integers(1, 3))
    x, y = draw(numbers(8, n)), draw(numbers(8, n))
    assert play({}, {"x": x, "y": y}, n=n, bits=8) == (None, [sqeuclidean(x, y)])


def lowest_bits(draw, play):
    x = draw(numbers(32, 3))
    assert play({}, {"x": x}, n=3) == (None, np.bitwise_and(x, 1).tolist())


def quotients(draw, play):
    x, d = draw(numbers(32, 3)), draw(st.sampled_from([2, 10, 2**32]))
    _, his = play({}, {"x": x}, n=3, d=d)
    assert {*np.subtract(his, np.floor_divide(x, d))} <= {0, 1}


PROPERTIES = {
    "equality": equality,
    "oblivious-transfer": oblivious_transfer,
    "set-intersection": set_intersection,
    "vaidya-clifton": vaidya_clifton,
    "scalar-product": scalar_product,
    "mta-short-mask": mta,
    "mta": mta,
    "beaver-triple": beaver_triple,
    "blinded-sign": comparison,
    "millionaires": comparison,
    "argmax": highest_total,
    "secure-multiplication": products,
    "squared-distance": squared_distance,
    "lowest-bit": lowest_bits,
    "approximate-division": quotients,
}

NEEDS_NO_MODULUS = {
    "vaidya-clifton",
    "mta",
    "mta-short-mask",
    "beaver-triple",
    "approximate-division",
}
MISFITS = {
    "elgamal": TEXTBOOK.keys() - {"vaidya-clifton", "equality", "millionaires"},
    "lightphe:okamoto-uchiyama": TEXTBOOK.keys() - NEEDS_NO_MODULUS,
    "rlwe": {name for name, protocol in TEXTBOOK.items() if protocol.keys},
    "lightphe:dgk": {"set-intersection", "mta", "beaver-triple", "blinded-sign", "argmax"}
    | {"lowest-bit", "approximate-division"},
    "joye-libert": {"equality", "oblivious-transfer", "set-intersection", "millionaires", "argmax"},
}


@cache
def with_one_key(backend):
    scheme = JoyeLibert() if backend == JoyeLibert.name else quick_backend(backend)
    return FixedKeyBackend(scheme, "textbook")


class Player:
    def __init__(self, name, backend, seed):
        self.protocol, self.backend, self.seed = TEXTBOOK[name], with_one_key(backend), seed

    def __call__(self, hers, his, protocol=None, **sizes):
        plan = quiet_plan(protocol or self.protocol, self.backend, sizes)
        carol, felix = parties(plan, hers, his, self.seed)
        exchange(carol, felix)
        self.modulus = next((key.modulus for key in carol._evaluator.public_keys.values()), None)
        his = felix.output()
        if plan.protocol.is_dealt:
            [secret] = carol._evaluator.secret_keys.values()
            his = [*map(secret.decrypt, his)]
        return carol.output(), his


@pytest.mark.heavy
@pytest.mark.parametrize("backend", [*backend_names(), JoyeLibert.name])
@pytest.mark.parametrize("name", TEXTBOOK)
def test_it_gives_the_right_output_or_refuses_the_backend(name, backend):
    @settings(max_examples=30 if backend == "paillier" else 8, phases=[Phase.generate])
    @given(st.data(), st.integers(0, 99))
    def holds(data, seed):
        PROPERTIES[name](data.draw, Player(name, backend, seed))

    if name in MISFITS.get(backend, ()):
        with pytest.raises(IncompatibleError):
            holds()
    else:
        holds()


@pytest.mark.parametrize("name", TEXTBOOK)
def test_only_the_flawed_ones_warn_before_a_run(name):
    protocol = TEXTBOOK[name]
    sizes = {size.name: 4 for size in protocol.find(Parameter) if size.default is None}
    broken = broken_rules(quiet_plan(protocol, quick_backend("paillier"), sizes))
    assert bool(broken) == bool(protocol.leaks) == (name in FLAWED)
    assert name not in PROTOCOLS


@pytest.mark.heavy
@pytest.mark.parametrize("name", sorted(TEXTBOOK.keys() - FLAWED))
def test_real_views_of_the_sound_ones_are_like_simulated_ones(name):
    """test_lessons.py has the proofs and the leaks."""
    sizes = {"bits": 2} if "bits" in {size.name for size in TEXTBOOK[name].find(Parameter)} else {}
    report = audit(TEXTBOOK[name], parameters=sizes, methods=["sampled"], inputs=2, samples=30)
    assert report.verdict == "no leak found"


def test_the_lessons_examples_fit_any_number_of_candidates():
    assert {len(example["f"]) for example in argmax(5).lesson.examples} == {5}


@pytest.mark.parametrize("candidates", [1, 17, 2.0])
def test_argmax_refuses_a_number_of_candidates(candidates):
    with pytest.raises(SpecError, match="from 2 to 16"):
        argmax(candidates)
