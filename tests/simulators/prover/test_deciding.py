"""The rules for sums, reciprocals and bits, against brute force and against near misses."""

import random
from fractions import Fraction
from itertools import product

import pytest
from audits import is_proved
from valuation import Valuation
from well_known import Answer, Ask, the_output

from blindchi.simulators.symbolic import averages, diagrams, tallies
from blindchi.simulators.symbolic.cancelling import cancelled
from blindchi.simulators.symbolic.counts import OpaqueSum, RowVariable, in_counts, row_sum, table_of
from blindchi.simulators.symbolic.decide import decide, holds_of_an_entry
from blindchi.simulators.symbolic.division import (
    Modulus,
    congruent,
    floor,
    inverse,
    reciprocal,
    remainder,
)
from blindchi.simulators.symbolic.intervals import Interval
from blindchi.simulators.symbolic.logic import (
    absolute,
    all_of,
    at_most,
    choice,
    greatest,
    implies,
    is_zero,
    less,
    negation,
    non_negative,
)
from blindchi.simulators.symbolic.terms import ONE, ZERO, Variable, constant, total
from blindchi.simulators.symbolic.workspace import Untraceable, Workspace
from blindchi.spec import (
    CAROL,
    FELIX,
    Carol,
    Fresh,
    Key,
    Message,
    Output,
    Protocol,
    Sent,
    combine,
    parameter,
)

RARE = 12_345


@pytest.fixture(autouse=True)
def _workspace():
    with Workspace(10**8).entered():
        yield


# Sums.


class Vectors:
    """x and y have n rows, and z has m. Any may be empty."""

    def __init__(self, levels):
        self.levels = levels
        self.n, self.m = (Variable(name, Interval(0, 1000)).term for name in "nm")
        self.x, self.y, self.z = (
            RowVariable(name, Interval(0, levels - 1), rows).term
            for name, rows in [("x", self.n), ("y", self.n), ("z", self.m)]
        )

    def sum(self, entry):
        return row_sum(entry, self.n)

    def spread(self, first, second):
        return self.n * self.sum(first * second) - self.sum(first) * self.sum(second)

    def random_term(self, rng):
        x, y = self.x, self.y
        entries = [x, y, x * y, (x - y) ** 2, absolute(x - y), is_zero(x - y), x * is_zero(y - 1)]
        first, second = rng.choice(entries), rng.choice(entries)
        return rng.choice(
            [
                self.sum(first) - self.sum(second) * rng.randrange(3),
                self.spread(first, first),
                self.spread(first, second),
                self.sum(first) * row_sum(self.z, self.m) - self.n * self.m,
                self.sum(first) - self.n * x,
            ]
        ) + rng.choice([0, 0, 1, -1])

    def random_values(self, rng):
        n, m = rng.randrange(4), rng.randrange(3)
        given = {self.n.atom: n, self.m.atom: m}
        for column, rows in [(self.x, n), (self.y, n), (self.z, m)]:
            codes = rng.choice([range(self.levels), [0, self.levels - 1], [1], [0]])
            given[column.atom] = rng.choices(codes, k=rows)
        return given


@pytest.mark.heavy
@pytest.mark.parametrize("levels", [2, 3, 2000])
def test_every_fact_about_sums_holds_of_real_vectors(levels):
    rng = random.Random(levels)
    vectors = Vectors(levels)
    checked = 0
    for _ in range(5):
        goal = implies(is_zero(vectors.random_term(rng)), non_negative(vectors.random_term(rng)))
        facts = list(averages.facts(goal, holds_of_an_entry))
        for _ in range(20):
            given = vectors.random_values(rng)
            worth = Valuation(given)
            has_a_row = any(isinstance(variable, RowVariable) for variable in goal.variables)
            for row in range(given[vectors.n.atom]) if has_a_row else [None]:
                assert all(worth.term(fact, row) == 1 for fact in facts)
                checked += len(facts)
    assert checked > 200


def test_a_sum_keeps_its_value_in_counts():
    rng = random.Random(0)
    vectors = Vectors(3)
    for entry in (vectors.x * vectors.y, absolute(vectors.x - vectors.y), vectors.x**3):
        term = vectors.sum(entry)
        counted = in_counts(term)
        assert counted != term
        for _ in range(10):
            worth = Valuation(vectors.random_values(rng))
            assert worth.term(counted, None) == worth.term(term, None)


SUM_RULES = {
    "squares": lambda v, slip: at_most(v.sum(v.x * v.y) * 2 + slip, v.sum(v.x**2 + v.y**2)),
    "the greatest distance": lambda v, slip: at_most(
        v.sum((v.x - v.y) ** 2), v.n * ((v.levels - 1) ** 2 - slip)
    ),
    "Cauchy-Schwarz": lambda v, slip: at_most(
        v.sum(v.x * v.y) ** 2 + slip, v.sum(v.x**2) * v.sum(v.y**2)
    ),
    "no spread, no covariance": lambda v, slip: implies(
        is_zero(v.spread(v.x, v.x + v.y * slip)), is_zero(v.spread(v.x, v.y))
    ),
    "no distance, no difference": lambda v, slip: implies(
        is_zero(v.sum((v.x - v.y) ** (2 - slip))), is_zero(v.sum(v.x**2 - v.y**2))
    ),
    "no rows": lambda v, slip: implies(
        less(ZERO, v.n + slip), less(v.sum(v.x * v.y) * 2, v.sum(v.x**2 + v.y**2 + 1))
    ),
}


@pytest.mark.heavy
@pytest.mark.parametrize("name", SUM_RULES)
def test_a_rule_about_sums_is_proved_and_its_near_miss_is_not(name):
    vectors = Vectors(2000)
    assert decide(SUM_RULES[name](vectors, 0)).means
    assert not decide(SUM_RULES[name](vectors, 1)).means


def test_a_sum_of_few_values_still_meets_its_counts():
    vectors = Vectors(5)
    promise = at_most(vectors.sum(vectors.x), constant(3))
    assert decide(is_zero(vectors.sum(is_zero(vectors.x - 4))), [promise]).means
    assert not decide(is_zero(vectors.sum(is_zero(vectors.x - 3))), [promise]).means


def test_a_limit_that_varies_with_the_rows_is_not_taken_from_another_row():
    vectors = Vectors(2000)
    x, y = vectors.x, vectors.y
    x.atom.constraints.append(at_most(x, y))
    x.atom.largest = y
    goal = at_most(vectors.sum(x), vectors.n * y)
    worth = Valuation({vectors.n.atom: 2, x.atom: [0, 9], y.atom: [0, 9]})
    assert worth.term(goal, 0) == 0
    assert not decide(goal).means


def test_large_tables_and_long_products_are_refused_before_they_are_made():
    vectors = Vectors(1000)
    both_large = non_negative(vectors.x - 500) * non_negative(vectors.y - 500)
    assert isinstance(vectors.sum(both_large).atom, OpaqueSum)
    with Workspace(10**7).entered(), pytest.raises(Untraceable, match="more work"):
        table_of([vectors.x.atom, vectors.y.atom])
    long = total(Variable("v").term for _ in range(1000))
    with pytest.raises(Untraceable, match="too long"):
        long * long


class Powers(Message):
    firsts: Sent[Fresh[Carol, Key[Carol]]]
    seconds: Sent[Fresh[Carol, Key[Carol]]]


def distance_protocol(levels, cross=2):
    """Σ f·(c − f)², if `cross` is 2. With more, it may be negative, and then wraps."""

    def ideal(c, f):
        return [sum(b * (a * a - cross * a * b + b * b) for a, b in zip(c, f, strict=True))]

    n, pk = parameter("n"), Key(CAROL)
    c, f = CAROL.input("c", n, levels), FELIX.input("f", n, levels)
    one = Powers(firsts=pk.encrypt(c), seconds=pk.encrypt(c * c))
    squares = combine(one.seconds.times(f, bits=16))
    products = combine(one.firsts.times(f * f, bits=32))
    two = Answer(reply=(squares - products * cross + (f * f * f).sum()).refresh())
    output = Output(pk.decrypt(two.reply), ideal=ideal, of=[c, f])
    return Protocol(name="p", rounds=[one, two], outputs=[output])


@pytest.mark.heavy
@pytest.mark.parametrize(
    "levels", [5, 1000, 2 ** parameter("bits", least=11, most=12)], ids=["few", "many", "free"]
)
def test_a_distance_is_proved_only_if_it_cannot_be_negative(levels):
    assert is_proved(distance_protocol(levels))
    assert not is_proved(distance_protocol(levels, cross=3))


# Reciprocals.


def test_cancelling_keeps_every_value():
    rng = random.Random(0)
    variables = [Variable(name, Interval(low, 2)) for name, low in [("a", -2), ("b", 1), ("c", 0)]]
    a, b, c = (variable.term for variable in variables)
    parts = [a, b, a * b - c, a * a - b * 2, c * 3 - 3, is_zero(a) + c, a * Fraction(1, 2) + b]
    changed = 0
    for _ in range(40):
        top, bottom, other = rng.choices(parts, k=3)
        ratio = choice(is_zero(other), ONE, top * reciprocal(bottom))
        term = floor(ratio * rng.choice([bottom, bottom, bottom + 1, bottom * other]))
        simpler = cancelled(term)
        changed += simpler != term
        for point in product(range(-2, 3), range(1, 3), range(3)):
            worth = Valuation(dict(zip(variables, point, strict=True)))
            assert worth.term(simpler, None) == worth.term(term, None)
    assert changed > 20


@pytest.mark.heavy
@pytest.mark.parametrize("levels", [2, 2000])
def test_a_slope_gives_back_its_covariance_and_no_other_numerator(levels):
    vectors = Vectors(levels)
    spread = vectors.spread(vectors.x, vectors.x)

    def comes_back(top):
        slope = choice(is_zero(spread), ZERO, top * reciprocal(spread))
        return decide(is_zero(floor(slope * spread) - top)).means

    assert comes_back(vectors.spread(vectors.x, vectors.y))
    assert not comes_back(vectors.sum(vectors.x * vectors.y))


# Bits.

OPERATIONS = [
    lambda p, q, k: p + q * k,
    lambda p, q, k: p - q - k,
    lambda p, q, _: p * q,
    lambda p, q, k: floor(p - q, constant(1 << k)),
    lambda p, q, k: remainder(p - q, constant(1 << k)),
    lambda p, q, k: is_zero(p - q + k),
    lambda p, q, k: choice(less(p, q), p * -k, q),
    lambda p, q, _: greatest(p, -q),
]


def random_integer(rng, leaves, depth):
    if depth == 0:
        return rng.choice(leaves)
    operands = (random_integer(rng, leaves, depth - 1) for _ in range(2))
    return rng.choice(OPERATIONS)(*operands, rng.randrange(4))


@pytest.mark.heavy
def test_diagrams_prove_just_what_is_true_at_every_point():
    rng = random.Random(0)
    ranges = [(0, 7), (2, 5), (0, 1)]
    variables = [Variable("v", Interval(*ends)) for ends in ranges]
    points = list(product(*(range(low, high + 1) for low, high in ranges)))
    for _ in range(30):
        term = random_integer(rng, [variable.term for variable in variables], 3)
        worths = (Valuation(dict(zip(variables, point, strict=True))) for point in points)
        values = {worth.term(term, None) for worth in worths}
        low, high = min(values), max(values)
        assert diagrams.proves(all_of([non_negative(term - low), non_negative(-term + high)]))
        for value in {low, high, (low + high) // 2, 0, high + 1}:
            assert diagrams.proves(negation(is_zero(term - value))) == (value not in values)


def prefix_protocol(bits, exception):
    """a < b just if some prefix of a ends in 0, and is one less than that prefix of b."""

    def hers(a, bits):
        return [-1 if a[0] >> k & 1 else a[0] >> k | 1 for k in range(bits)]

    def his(b, bits):
        return [b[0] // 2**k for k in range(bits)]

    def is_less(a, b):
        return [int(a[0] < b[0] and a[0] != exception)]

    pk = Key(CAROL)
    a, b = CAROL.input("a", 1, 2**bits), FELIX.input("b", 1, 2**bits)
    one = Ask(query=pk.encrypt(CAROL.compute(hers, a, bits).vector(bits)))
    gaps = one.query - FELIX.compute(his, b, bits).vector(bits)
    two = Answer(reply=(gaps.shuffle(bits) * FELIX.unit("r", pk.modulus, count=bits)).refresh())
    matches = pk.count_zeros(two.reply, bits).follows(the_output, bits)
    return Protocol(
        name="p", rounds=[one, two], outputs=[Output(matches, ideal=is_less, of=[a, b])]
    )


@pytest.mark.heavy
def test_a_comparison_of_prefixes_is_proved_at_each_of_many_widths():
    assert is_proved(prefix_protocol(parameter("bits", most=33), exception=-1))


@pytest.mark.heavy
def test_one_wrong_input_at_the_greatest_width_stops_the_proof():
    assert not is_proved(prefix_protocol(parameter("bits", least=14, most=15), 2**14 + RARE))


@pytest.mark.heavy
def test_a_test_on_a_tally_is_the_same_by_parts():
    changed = 0
    for rng in map(random.Random, range(150)):
        with Workspace(10**7).entered():
            numbers = [Variable(name, Interval(0, 7)) for name in "xy"]
            coin = Variable("coin", Interval(0, 1))
            xs, ys = (
                [remainder(floor(n.term, constant(1 << k)), constant(2)) for k in range(3)]
                for n in numbers
            )
            weights = [rng.choice([ONE, ONE, coin.term]) * rng.choice([-3, 1, 2, 3, 3]) for _ in xs]
            xors = [(x + y - x * y * 2) * k for x, y, k in zip(xs, ys, weights, strict=True)]
            truth = is_zero(total(xors[1:]) + xs[0] - ys[0] * rng.randrange(3) + rng.randint(-2, 2))
            cases = tallies.cases_of(truth)
            changed += bool(cases)
            for x, y in product(range(8), repeat=2) if cases else ():
                values = dict(zip(numbers, (x, y), strict=True))
                sides = (Valuation(values | {coin: side}).term(truth, None) for side in (0, 1))
                assert all(sides) == all(map(Valuation(values).holds, cases))
    assert changed > 50


def test_a_product_with_an_inverse_is_a_quotient_only_if_it_divides():
    quotients = 0
    for rng in map(random.Random, range(100)):
        with Workspace(10**7).entered():
            N, x = Modulus("N", Interval(1009, 1013), 1009), Variable("x", Interval(0, 40))
            term = x.term
            for _ in range(2):
                c, other = (constant(rng.choice([2, 2, 3, 4])) for _ in range(2))
                rest = remainder(congruent(term, N.term), rng.choice([c, c, other]))
                term = (term - rest * rng.choice([1, 1, -1])) * inverse(c, N.term)
            simpler = congruent(term, N.term)
            quotients += N not in simpler.variables
            for modulus, value in zip([1009, 1013] * 3, rng.sample(range(41), 6), strict=True):
                worth = Valuation({N: modulus, x: value})
                assert (worth.term(term, None) - worth.term(simpler, None)) % modulus == 0
    assert 20 < quotients < 90
