"""What the language follows is proved for any number of rows. The rest gets advice."""

import dataclasses
import inspect
import itertools
import operator
import runpy
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import attrs
import numpy as np
import pytest
from audits import is_proved
from well_known import Answer, Overlap

from blindchi.backends import get_backend
from blindchi.simulators import audit
from blindchi.simulators.prover import hints
from blindchi.simulators.prover.symbolic_run import SymbolicRun
from blindchi.simulators.runs.cases import ProtocolUnderTest
from blindchi.simulators.symbolic import paths
from blindchi.simulators.symbolic.interpreter.calls import Interpreter
from blindchi.simulators.symbolic.workspace import Untraceable, Workspace
from blindchi.spec import FELIX, Hint, Output, Protocol, combine, derive
from blindchi.spec.protocols.chi_squared import totals

PROOF = {"methods": ["static", "claims"]}
WEIGHTS = [0, 1]
NAMES = {"off": 0, "on": 1}


def with_ideal(ideal):
    start = Overlap()
    two = Answer(reply=start.total.refresh())
    output = Output(start.pk.decrypt(two.reply), ideal=ideal, of=[start.c, start.f])
    return Protocol(name="p", rounds=[start.one, two], outputs=[output])


class Pair(NamedTuple):
    hers: int
    his: int

    def product(self):
        return self.hers * self.his


@dataclasses.dataclass
class Settings:
    weight: int = 1
    cap = 1 << 40


@attrs.frozen(slots=False)
class Tally:
    parts: list

    @cached_property
    def doubled(self):
        return [2 * part for part in self.parts]


# Each of these is the overlap.


def followed_index(c, f):
    return [sum(c[i] * f[i] for i in range(len(c)))]


def followed_total(c, f):
    total = 0
    for a, b in zip(c, f, strict=True):
        if not a:
            continue
        both = a and b
        total += both
    return [total]


def followed_sum_spelt_out(c, f):
    total = 0
    for a, b in zip(c, f, strict=True):
        total = total + a * b
    return [total]


def followed_count(c, f):
    return [[a + b for a, b in zip(c, f, strict=True)].count(NAMES.get("both", 2))]


def followed_append(c, f):
    hits = []
    for i, a in enumerate(c):
        if a == 1 and f[i] == 1:
            hits.append(i)
    return [len(hits)]


def followed_map(c, f):
    return [sum(map(operator.mul, c, f))]


def followed_records(c, f):
    pairs = [Pair(a, his=b) for a, b in zip(c, f, strict=True)]
    return [sum(pair.product() for pair in pairs) * Settings().weight]


def followed_constants(c, f):
    return [sum(WEIGHTS[a] * b * NAMES["on"] for a, b in zip(c, f, strict=True))]


def followed_generator(c, f):
    def halves(total):
        yield total // 2
        yield from [total - total // 2]

    result = []
    alias = result
    alias += [sum(halves(sum(a & b for a, b in zip(c, f, strict=True))))]
    return result


@pytest.mark.heavy
@pytest.mark.parametrize("ideal", [v for k, v in globals().items() if k.startswith("followed_")])
def test_it_is_proved_for_all_sizes(ideal):
    report = audit(with_ideal(ideal), **PROOF)
    assert report.proof.proved, str(report)


@pytest.mark.heavy
def test_a_range_of_a_fixed_number_of_rows_is_over_rows_too():
    assert audit(with_ideal(followed_index), parameters={"n": 5000}, **PROOF).proof.proved


# Each of these is the overlap too. The line that cannot be followed says what its advice has.


def refused_try(c, f):
    try:  # Test for the case with if
        return followed_map(c, f)
    except ValueError:
        return [0]


def refused_float(c, f):
    return [int(followed_map(c, f)[0] / 1)]  # Use // or Fraction


def refused_numpy(c, f):
    return [int(np.dot(c, f))]  # Write that out with integers and lists


def refused_carry(c, f):
    total = 0
    for a, b in zip(c, f, strict=True):
        total = 1 * total + a * b  # may only add to a total with +=
    return [total]


def refused_neighbour(c, f):
    return [sum(c[-i] * f[-i] for i in range(len(c)))]  # Index by the loop's own index


def refused_set(c, f):
    return [sum(a + b in {2} for a, b in zip(c, f, strict=True))]  # Use a list or a tuple


@pytest.mark.heavy
@pytest.mark.parametrize("ideal", [v for k, v in globals().items() if k.startswith("refused_")])
def test_the_report_gives_the_line_and_what_to_write_instead(ideal):
    lines, first = inspect.getsourcelines(ideal)
    [(number, advice)] = [(k, s.split("# ")[1]) for k, s in enumerate(lines, first) if "# " in s]
    report = audit(with_ideal(ideal), **PROOF)
    text = " ".join(str(report).split())
    assert (report.passed, report.proof.proved) == (True, False)
    assert f"test_language.py:{number}, " in text
    assert advice.strip() in text


# Each of these differs from the overlap, but only where no test looks. RARE rows would show it.

RARE = 123_456_789
SETTINGS = Settings()
SETTINGS.cap = RARE


def overlap(c, f):
    return sum(a * b for a, b in zip(c, f, strict=True))


def wrong_by_a_counter_in_a_closure(c, f):
    seen = [0]

    def counted(x):
        seen[0] += 1
        return x * (seen[0] < RARE)

    return [overlap(c, [counted(x) for x in f])]


def wrong_by_a_walrus(c, f):
    place = 0
    return [overlap(c, [x * ((place := place + 1) < RARE) for x in f])]


def wrong_by_an_iterator_that_rows_share(c, f):
    places = itertools.count()
    return [overlap(c, [x * (next(places) < RARE) for x in f])]


def wrong_by_a_total_that_a_closure_reads(c, f):
    def so_far():
        return total

    total = 0
    for a, b in zip(c, f, strict=True):
        total += a * b * (so_far() < RARE)
    return [total]


def wrong_by_a_total_that_a_generator_reads(c, f):
    total = 0
    for gain in (a * b * (total < RARE) for a, b in zip(c, f, strict=True)):
        total += gain
    return [total]


def wrong_by_a_second_name_for_a_growing_list(c, f):
    hits = []
    alias = hits
    for a in c:
        hits.append(a)
    return [overlap(c, f) + len(alias) // RARE]


def wrong_by_a_spent_iterator(c, f):
    kept = [zip(c, f, strict=True)]
    first = sum(a * b for a, b in kept[0])
    return [min(first, RARE + sum(1 for _ in kept[0]))]


def wrong_by_late_binding(c, f):
    cap = 1 << 40
    capped = (min(total, cap) for total in [overlap(c, f)])
    cap = RARE
    return list(capped)


def wrong_by_an_attribute_of_the_instance(c, f):
    return [min(overlap(c, f), SETTINGS.cap)]


def wrong_by_a_stale_cache(c, f):
    parts = [RARE]
    tally = Tally(parts)
    before = tally.doubled
    parts[0] = 1 << 40
    return [min(overlap(c, f), max(tally.doubled + before))]


def wrong_by_a_triangular_loop(c, f):
    earlier = [sum(j // RARE for j in range(i)) for i in range(len(c))]
    return [overlap(c, f) + earlier[-1] - earlier[0]]


def wrong_by_two_indices(c, f):
    gaps = [max(abs(i - j) // RARE for j in range(len(c))) for i in range(len(c))]
    return [overlap(c, f) + sum(gaps)]


def wrong_by_a_fraction_in_a_lemma(c, f):
    total = overlap(c, f)
    return [total + totals([Fraction(total >= RARE, 2)], 2)[1]]


def wrong_by_an_annotation_that_fails(c, f):
    total = overlap(c, f)
    if total == RARE:

        def unused(_: "int" | None):
            pass

    return [total]


def wrong_by_a_keyword_that_is_read_before_a_star(c, f):
    cap = RARE

    def capped(total, most):
        return [min(total, most)]

    totals = ((cap := 1 << 40) and total for total in [overlap(c, f)])
    return capped(*totals, most=cap)


def wrong_by_a_shift_too_long_for_python(c, f):
    total = overlap(c, f)
    return [total + 0 * (1 << (total == RARE) * 2**70)]


def wrong_by_a_range_too_long_for_python(c, f):
    total = overlap(c, f)
    return [total + 0 * len(range((total == RARE) * 2**70))]


@pytest.mark.heavy
@pytest.mark.parametrize("ideal", [v for k, v in globals().items() if k.startswith("wrong_")])
def test_the_prover_alone_does_not_prove_it(ideal):
    assert not is_proved(with_ideal(ideal))


def parity_under(below):
    """It leaks unless the mask's range is wide at every size that a plan allows."""
    start = Overlap()
    return start.with_an_aside(start.f.sum() + FELIX.uniform("r", below(start.n)))


def wide_or_stop(rows):
    if rows > RARE:
        raise StopIteration
    return 1 << 80


@pytest.mark.heavy
def test_an_error_refuses_a_size_only_where_nothing_can_swallow_it():
    def swallowed(n):
        return 1 + sum(map(wide_or_stop, [n]))

    assert is_proved(parity_under(lambda n: derive(wide_or_stop, n)))
    assert not is_proved(parity_under(lambda n: derive(swallowed, n)))


@pytest.mark.heavy
def test_an_error_refuses_a_size_only_if_nothing_else_happens_on_the_way(tmp_path):
    def is_proved_with(line):
        """From a file of its own, as pytest rewrites each assert in this one."""
        file = tmp_path / f"step_{len(line)}.py"
        file.write_text(f"SEEN = []\ndef step(n):\n    {line}\n    return 1 << 70\n")
        step = runpy.run_path(file)["step"]
        return is_proved(parity_under(lambda n: derive(step, n)))

    assert is_proved_with("if n > 1000: raise ValueError(f'{n + 1:,} is over {len([1])}')")
    assert not is_proved_with("if n > 1000: raise ValueError(SEEN.append(n))")
    assert not is_proved_with("assert n <= 1000")  # python -O skips it.
    assert is_proved_with("assert n >= 1\n    if n > 1000: raise ValueError")


@pytest.mark.heavy
def test_a_size_must_be_an_integer():
    def protocol(kind):
        def one_run(n):
            return [kind(n)]

        start = Overlap()
        total = combine(start.one.query.times(start.f, bits=1, per=derive(one_run, start.n)))
        two = Answer(reply=total.refresh())
        output = Output(start.pk.decrypt(two.reply), ideal=followed_map, of=[start.c, start.f])
        return Protocol(name="p", rounds=[start.one, two], outputs=[output])

    assert (is_proved(protocol(int)), is_proved(protocol(Fraction))) == (True, False)


@pytest.mark.heavy
@pytest.mark.parametrize("kind", [int, np.uint64, type("Odd", (int,), {})])
def test_only_an_exact_int_meets_a_symbol(kind):
    def factor():
        return kind(1 << 50)

    assert is_proved(parity_under(lambda n: derive(int, derive(factor) * n))) == (kind is int)


@pytest.mark.heavy
def test_a_hint_about_a_sum_over_rows_is_dropped():
    """Its instances would share one sum, and so contradict each other."""

    def with_a_sum(k):
        return k <= sum(1 + i % 2 for i in range(k)) <= 2 * k

    def without(k):
        return k * k >= k

    def at(n):
        return [(n,), (3 * n + 1,)]

    def facts_from(statement):
        start = Overlap()
        hint = Hint(statement, at=at, of=[start.n])
        protocol = attrs.evolve(start.with_an_aside(start.f.sum()), hints=[hint])
        scope = ProtocolUnderTest(protocol, get_backend("paillier"), {}).scope
        with Workspace(10**7).entered():
            return len(list(hints.facts(SymbolicRun(scope, by_rows=True))))

    assert (facts_from(with_a_sum), facts_from(without)) == (0, 2)


@dataclasses.dataclass
class Hooked:
    size: int

    def __post_init__(self):
        self.size += 1


@attrs.frozen
class Converted:
    size: int = attrs.field(converter=abs)


@dataclasses.dataclass
class Made:
    size: object = dataclasses.field(default_factory=lambda: None)


class Loud(NamedTuple):
    size: int

    def __len__(self):
        return 7


class Doubling:
    def __set__(self, owner, value):
        vars(owner)["size"] = 2 * value


@dataclasses.dataclass
class Described:
    size: int = dataclasses.field(default=Doubling())


@attrs.frozen
class Crossed:
    size: int = attrs.field(alias="other")
    other: int = attrs.field(alias="size", default=0)


@dataclasses.dataclass(slots=True)
class Cached:
    size: int

    @cached_property
    def nowhere_to_keep(self):
        return self.size


class Swapped(NamedTuple):
    size: int
    other: int = 0


Swapped.size, Swapped.other = Swapped.other, Swapped.size


@pytest.mark.parametrize(
    "kind", [Hooked, Converted, Loud, Made, Described, Crossed, Cached, Swapped]
)
def test_a_class_with_code_of_its_own_is_no_record(kind):
    def make():
        return kind(1) if has_size else kind()

    has_size = kind is not Made
    with Workspace(10_000).entered(), paths.tracing(), pytest.raises(Untraceable) as refusal:
        Interpreter({}).run(make)
    assert kind.__name__ in str(refusal.value)
