"""Leaks that show only at a rare input or size, behind Python that is easy to trace wrongly."""

import attrs
import pytest
from audits import is_proved
from well_known import Answer, AnswerAndMore, Ask, Overlap, dot

from blindchi.simulators import audit
from blindchi.spec import CAROL, FELIX, Hint, Key, Output, Protocol, derive, parameter, parameters

RARE = 123_456_789
PROOF = {"methods": ["static", "claims"]}


def masking(secret, below=2**60):
    return Overlap(2).with_an_aside(secret + FELIX.uniform("r", below))


def flagging(step, *columns):
    """It leaks unless the step always gives 0."""
    return masking(FELIX.compute(step, *columns).vector(1) * 2**70)


def column(name="x", rows=1):
    return FELIX.input(name, rows, 2**32)


def sized(levels_of, bits):
    return masking(FELIX.input("x", 1, derive(levels_of, bits)))


def by_a_negative_index():
    def levels(bits):
        return 2 ** bits[-1]

    return sized(levels, parameters("bits", most=256))


def by_a_negative_power():
    def below(bits):
        return int(2 ** (20 - bits) * 2**80)

    return masking(column(), derive(below, parameter("bits", most=90)))


def by_an_empty_loop():
    def below(n):
        return 2 + sum(1 // (n - 1) for _ in range(n - 1)) + (n - 1) * 2**400

    return masking(column(), derive(below, parameter("n", most=2**32)))


def by_a_loop_inside_another():
    def common(x, y):
        return [sum(sum(a == b + RARE for b in y) for a in x) % len(x)]

    return flagging(common, column("x", parameter("m")), column("y", parameter("k")))


def by_two_names_for_one_list():
    def tally(x):
        usual, rare = [0], [0]
        bucket = rare if x[0] == RARE else usual
        bucket[0] += 1
        return rare

    return flagging(tally, column())


def by_a_list_that_changes_after_it_is_chosen():
    def late(x):
        rare = [0]
        chosen = rare if x[0] == RARE else [0]
        rare[0] = 1
        return chosen

    return flagging(late, column())


def by_a_list_in_every_row():
    def many(x):
        seen = []
        rows = [(seen, entry) for entry in x]
        lengths = [own.append(1) for own, _ in rows]
        return [int(len(seen) > RARE) + 0 * len(lengths)]

    return flagging(many, column(rows=parameter("m")))


@attrs.frozen
class Box:
    entries: list


def by_a_list_in_a_record():
    def boxed(x):
        entries = [0]
        same = Box(entries).entries
        entries[0] = int(x[0] == RARE)
        return same

    return flagging(boxed, column())


def by_an_input_that_wraps():
    def weight(x):
        return [2**2100 if x[0] == RARE else 0]

    def first(reply, _):
        return reply

    start = Overlap(2)
    pk = start.pk
    aside = FELIX.compute(weight, column()).vector(1) + FELIX.uniform(
        "r", 2 ** parameter("bits", least=60)
    )
    two = AnswerAndMore(reply=start.total.refresh(), aside=pk.encrypt(aside))
    result = CAROL.compute(first, pk.decrypt(two.reply), pk.decrypt(two.aside))
    output = Output(result, ideal=dot, of=[start.c, start.f])
    return Protocol(name="p", rounds=[start.one, two], outputs=[output])


def by_a_bounded_size_that_wraps_beside_an_unbounded_one():
    def product(x, y):
        return [x[0] * y[0]]

    pk = Key(CAROL)
    x = CAROL.input("x", 1, 2 ** parameter("bits", most=4096))
    y = FELIX.input("y", 1, 1 + parameter("k"))
    one = Ask(query=pk.encrypt(x))
    two = Answer(reply=(one.query * y).refresh())
    output = Output(pk.decrypt(two.reply), ideal=product, of=[x, y])
    return Protocol(name="p", rounds=[one, two], outputs=[output])


def by_a_hint_that_refuses_some_sizes():
    def small(bits):
        if bits > 16:
            raise ValueError
        return bits

    def true(_):
        return True

    def alone(bits):
        return [(bits,)]

    bits = parameter("bits", most=256)
    hint = Hint(true, at=alone, of=[derive(small, bits)])
    return attrs.evolve(masking(FELIX.input("x", 1, 2**bits)), hints=[hint])


def promising(promise):
    def is_rare(x):
        return [int(x[0] == RARE)]

    def ideal(c, f, _):
        return dot(c, f)

    start, x = Overlap(2), column()
    aside = FELIX.compute(is_rare, x).vector(1) * 2**70 + FELIX.uniform("r", 2**60)
    two = AnswerAndMore(reply=start.total.refresh(), aside=start.pk.encrypt(aside))
    of = [start.c, start.f, x]
    output = Output(start.pk.decrypt(two.reply), ideal=ideal, of=of, promise=promise)
    return Protocol(name="p", rounds=[start.one, two], outputs=[output])


def by_a_promise_that_fails():
    def is_usual(c, f, x):
        return x[0] != RARE if 1 // (x[0] - RARE) < 5 else False

    return promising(is_usual)


@pytest.mark.heavy
@pytest.mark.parametrize(
    "build", [own for name, own in globals().items() if name.startswith("by_")]
)
def test_it_is_not_proved(build):
    assert not is_proved(build())


def test_their_harmless_twins_are():
    def never(x):
        return [int(x[0] < 0)]

    def is_usual(c, f, x):
        return x[0] != RARE

    def levels(bits):
        if bits > 16:
            raise ValueError
        return 2**bits

    assert is_proved(flagging(never, column()))
    assert is_proved(promising(is_usual))
    assert is_proved(sized(levels, parameter("bits", most=256)))


def test_a_promise_that_no_input_keeps_proves_nothing():
    def never(c, f, x):
        return x[0] < 0

    report = audit(promising(never), **PROOF)
    assert {finding.rule for finding in report.findings} == {"unchecked"}


def test_reveals_on_what_is_not_blinded_is_refused():
    def anything(output, _):
        return [42]

    start = Overlap()
    two = Answer(reply=start.total.refresh())
    opened = start.pk.decrypt(two.reply).reveals(anything, start.n)
    output = Output(opened, ideal=dot, of=[start.c, start.f])
    [finding] = audit(
        Protocol(name="p", rounds=[start.one, two], outputs=[output]), **PROOF
    ).findings
    assert "Use .follows" in finding.detail


def test_a_mask_with_no_values_at_some_size_is_a_finding():
    start = Overlap()
    aside = start.f.sum().within(0, start.n) + FELIX.uniform("r", (start.n - 1) * 2**42)
    [finding] = audit(start.with_an_aside(aside), **PROOF).findings
    assert (finding.witness.parameters, "has no values" in finding.detail) == ({"n": 1}, True)
