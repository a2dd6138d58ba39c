"""A user's own specs, as written against the first release. Do not edit: samples depend on it."""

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
    derive,
    parameter,
    parameters,
)


class Ask(Message):
    value: Sent[Fresh[Carol, Key[Carol]]]


class Answer(Message):
    value: Sent[Fresh[Felix, Key[Carol]]]


class Counts(Message):
    both: Sent[Fresh[Felix, Key[Carol]]]
    total: Sent[Plain[Felix]]


def ideal(c, f):
    return as_table(c, [sum(a * b for a, b in zip(c, f, strict=True))], [sum(f)])


def as_table(c, both, total):
    [D], [t], s = both, total, sum(c)
    return [[len(c) - s - t + D, s - D], [t - D, D]]


def first(output, _):
    return output[:1]


def protocol():
    """Felix needs a draw and an encryption of round 2 again in round 4, so both are saved."""
    n, pk = parameter("n"), Key(CAROL)
    c, f = CAROL.input("c", n), FELIX.input("f", n)
    one = Ask(value=pk.encrypt(c))
    mask = pk.encrypt(FELIX.uniform("r", below=2**60))
    offset = FELIX.uniform("r", below=2**50)
    two = Answer(value=combine(one.value.times(f, bits=1)) + mask + offset)
    three = Ask(value=pk.encrypt(pk.decrypt(two.value)))
    four = Counts(both=(three.value - mask - offset).refresh(), total=f.sum().within(0, n))
    table = CAROL.compute(as_table, c, pk.decrypt(four.both), four.total)
    outputs = [Output(table, ideal=ideal, of=[c, f])]
    return Protocol(name="own", rounds=[one, two, three, four], outputs=outputs)


def every_operation():
    """It computes nothing of use."""
    n, levels, pk = parameter("n"), parameters("levels"), Key(CAROL)
    c, f = CAROL.input("c", n), FELIX.table("f", n, levels)
    one = Ask(value=pk.encrypt(-(c**2) * pk.inverse(c + 1)))
    sums = one.value.sum_by_group(f, levels).take(derive(sorted, levels)).pack(2, n.real)
    mixed = sums.sums_before(2).shuffle(2).within(0, n, 2, pk.plaintext_bits).encodes(first, n, 3)
    two = Answer(value=(mixed * FELIX.unit("r", pk.modulus) + FELIX.uniform("m", 7)).refresh())
    zeros = pk.count_zeros(two.value, 2).follows(first, n)
    outputs = [Output(zeros + pk.decrypt(two.value).sum(), ideal=first, of=[c, f], tolerance=1)]
    needs = [pk.needs(plaintext_bits=parameter("bits", default=9), decrypt_bits=n)]
    return Protocol(name="every operation", rounds=[one, two], outputs=outputs, needs=needs)
