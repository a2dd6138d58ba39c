"""Small protocols: a sound one from the literature for each rule, and some that leak."""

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
)


class Ask(Message):
    query: Sent[Fresh[Carol, Key[Carol]]]


class Answer(Message):
    reply: Sent[Fresh[Felix, Key[Carol]]]


class AnswerAndMore(Message):
    reply: Sent[Fresh[Felix, Key[Carol]]]
    aside: Sent[Fresh[Felix, Key[Carol]]]


class AskAndTell(Message):
    query: Sent[Fresh[Carol, Key[Carol]]]
    told: Sent[Plain[Carol]]


class Hers(Message):
    hers: Sent[Plain[Carol]]


class His(Message):
    his: Sent[Plain[Felix]]


def dot(c, f):
    return [sum(a * b for a, b in zip(c, f, strict=True))]


def itself(value):
    return value


def the_output(output, _):
    return output


class Overlap:
    """The start of a protocol in which Felix comes to hold Enc(Σ c·f)."""

    def __init__(self, n=None):
        self.n = parameter("n") if n is None else n
        self.pk = Key(CAROL)
        self.c = CAROL.input("c", self.n)
        self.f = FELIX.input("f", self.n)
        self.one = Ask(query=self.pk.encrypt(self.c))
        self.total = combine(self.one.query.times(self.f, bits=1))

    def with_an_aside(self, aside):
        two = AnswerAndMore(reply=self.total.refresh(), aside=self.pk.encrypt(aside))
        output = Output(self.pk.decrypt(two.reply), ideal=dot, of=[self.c, self.f])
        return Protocol(name="aside", rounds=[self.one, two], outputs=[output])


# Sound.


def padded_sum(pad_below=None):
    """No encryption: Carol pads her number, Felix adds his, and she takes the pad off."""
    q = parameter("q", least=2, most=2**64)

    def total(x, y, q):
        return [(x[0] + y[0]) % q]

    x, y = CAROL.input("x", 1, q), FELIX.input("y", 1, q)
    pad = CAROL.uniform("pad", q if pad_below is None else pad_below)
    one = Hers(hers=((x + pad) % q).within(0, q - 1))
    two = His(his=((one.hers + y) % q).within(0, q - 1))
    output = Output((two.his - pad) % q, ideal=total, of=[x, y, q])
    return Protocol(name="padded_sum", rounds=[one, two], outputs=[output])


def padded_bits():
    def xor(a, b):
        return [p ^ q for p, q in zip(a, b, strict=True)]

    n = parameter("n")
    x, y, pad = CAROL.input("x", n), FELIX.input("y", n), CAROL.uniform("pad", 2, count=n)
    one = Hers(hers=CAROL.compute(xor, x, pad).vector(n).within(0, 1))
    two = His(his=FELIX.compute(xor, one.hers, y).vector(n).within(0, 1))
    result = two.his.follows(xor, pad)
    output = Output(CAROL.compute(xor, result, pad), ideal=xor, of=[x, y])
    return Protocol(name="padded_bits", rounds=[one, two], outputs=[output])


def product_to_shares(spare_bits=42):
    """Lindell's: a·b + β mod q, with the quotient hidden under ρ·q."""
    q = 251

    def share(a, b, beta):
        return [(a[0] * b[0] + beta[0]) % q]

    pk = Key(CAROL)
    a, b, beta = CAROL.input("a", 1, q), FELIX.input("b", 1, q), FELIX.input("beta", 1, q)
    one = Ask(query=pk.encrypt(a))
    value = one.query * b + beta
    if spare_bits:
        value += FELIX.uniform("ρ", q << spare_bits) * q
    two = Answer(reply=value.refresh())
    output = Output(pk.decrypt(two.reply) % q, ideal=share, of=[a, b, beta])
    return Protocol(name="product_to_shares", rounds=[one, two], outputs=[output])


def equality():
    def is_zero(values):
        return [int(values[0] == 0)]

    def equal(x, y):
        return [int(x[0] == y[0])]

    pk = Key(CAROL)
    x, y = CAROL.input("x", 1, 1000), FELIX.input("y", 1, 1000)
    one = Ask(query=pk.encrypt(x))
    two = Answer(reply=((one.query - y) * FELIX.uniform("r", pk.modulus)).refresh())
    output = Output(CAROL.compute(is_zero, pk.decrypt(two.reply)), ideal=equal, of=[x, y])
    return Protocol(name="equality", rounds=[one, two], outputs=[output])


def oblivious_transfer(claimed=True):
    """Aiello, Ishai and Reingold's: entry k is r·(choice − k) + message k."""

    def counting(n):
        return list(range(n))

    def chosen(choice, messages):
        return [messages[choice[0]]]

    def offsets(choice, n):
        return [k - choice[0] for k in range(n)]

    def only_the_chosen(output, offsets):
        return [None if offset else output[0] for offset in offsets]

    n, pk = parameter("n"), Key(CAROL)
    choice, messages = CAROL.input("choice", 1, n), FELIX.input("messages", n, 256)
    one = Ask(query=pk.encrypt(choice))
    gaps = one.query - FELIX.compute(counting, n).vector(n)
    two = Answer(reply=(gaps * FELIX.uniform("r", pk.modulus, count=n) + messages).refresh())
    opened = pk.decrypt(two.reply)
    if claimed:
        opened = opened.reveals(only_the_chosen, CAROL.compute(offsets, choice, n))
    output = Output(CAROL.compute(chosen, choice, opened), ideal=chosen, of=[choice, messages])
    return Protocol(name="oblivious_transfer", rounds=[one, two], outputs=[output])


def members(shuffled=True):
    """After Freedman, Nissim and Pinkas: how many of Felix's numbers equal Carol's."""

    def found(x, values):
        return [sum(value == x[0] + 1 for value in values)]

    def matches(x, y):
        return [sum(value == x[0] for value in y)]

    def so_many(output, x):
        return [x[0] + 1 if k < output[0] else None for k in range(3)]

    pk = Key(CAROL)
    x, y = CAROL.input("x", 1, 4), FELIX.input("y", 3, 4)
    one = Ask(query=pk.encrypt(x))
    values = (one.query - y) * FELIX.uniform("r", pk.modulus, count=3) + (y + 1)
    two = Answer(reply=(values.shuffle(3) if shuffled else values).refresh())
    opened = pk.decrypt(two.reply).reveals(so_many, x)
    output = Output(CAROL.compute(found, x, opened), ideal=matches, of=[x, y])
    return Protocol(name="members", rounds=[one, two], outputs=[output])


def under_his_own_mask():
    start = Overlap()
    r = FELIX.uniform("r", 2**80)
    two = Answer(reply=(start.total + r).refresh())
    three = Hers(hers=start.pk.decrypt(two.reply).within(0, 2**81))
    output = Output(three.hers - r, ideal=dot, of=[start.c, start.f])
    return Protocol(name="own_mask", rounds=[start.one, two, three], outputs=[output])


def shares_of_a_product(he_keeps_his=True):
    """Goethals, Laur, Lipmaa and Mielikäinen's: random shares mod N."""

    def her_share(c, f, s, N):
        return [(dot(c, f)[0] + s[0]) % N]

    start = Overlap()
    pk = start.pk
    s = FELIX.uniform("s", pk.modulus)
    two = Answer(reply=(start.total + s).refresh())
    outputs = [Output(pk.decrypt(two.reply), ideal=her_share, of=[start.c, start.f, s, pk.modulus])]
    outputs += [Output(s, ideal=itself, of=[s])] * he_keeps_his
    return Protocol(name="shares", rounds=[start.one, two], outputs=outputs)


def correlated_pair(q=2**16, below=2**80):
    """Half of a Beaver triple: no inputs, and a·b in two shares mod q."""

    def hers(a, value):
        return [a[0], value[0] % q]

    def her_ideal(a, b, r):
        return hers(a, [a[0] * b[0] + r[0]])

    def his(b, r):
        return [b[0], -r[0] % q]

    pk = Key(CAROL)
    a, b, r = CAROL.uniform("a", q), FELIX.uniform("b", q), FELIX.uniform("r", below)
    one = Ask(query=pk.encrypt(a))
    two = Answer(reply=(one.query * b + r).refresh())
    outputs = [
        Output(CAROL.compute(hers, a, pk.decrypt(two.reply)), ideal=her_ideal, of=[a, b, r]),
        Output(FELIX.compute(his, b, r), ideal=his, of=[b, r]),
    ]
    return Protocol(name="correlated_pair", rounds=[one, two], outputs=outputs)


SOUND = [
    padded_sum,
    padded_bits,
    product_to_shares,
    equality,
    oblivious_transfer,
    members,
    under_his_own_mask,
    shares_of_a_product,
    correlated_pair,
]


# Leaky.


def narrow_at_some_sizes():
    def width(n):
        return 2 if 3000 <= n < 3010 else n << 41

    start = Overlap()
    return start.with_an_aside(start.f.sum() + FELIX.uniform("r", derive(width, start.n)))


def sized_by_another_parameter():
    start = Overlap(2)
    secret = FELIX.input("secret", 1, 2 ** parameter("wide"))
    return start.with_an_aside(secret + FELIX.uniform("r", 2 ** (parameter("narrow") + 41)))


def narrow_above_a_default():
    start = Overlap(2)
    secret = FELIX.input("secret", 1, 2 ** parameter("bits", default=8))
    return start.with_an_aside(secret + FELIX.uniform("r", 2**50))


def bound_that_grows_with_the_modulus():
    """With N at its least, the secret would be next to nothing."""
    start = Overlap(2)
    excess = start.pk.modulus - 2**start.pk.plaintext_bits
    secret = (FELIX.input("secret", 1) * excess).within(0, excess)
    return start.with_an_aside(secret + FELIX.uniform("r", 2**100))


def false_for_many_rows():
    def capped(total):
        return [min(total[0], 50)]

    def ideal(c, f):
        return capped(dot(c, f))

    start = Overlap()
    two = Answer(reply=start.total.encodes(the_output, start.n).refresh())
    result = CAROL.compute(capped, start.pk.decrypt(two.reply))
    output = Output(result, ideal=ideal, of=[start.c, start.f])
    return Protocol(name="capped", rounds=[start.one, two], outputs=[output])


def false_for_one_input():
    def is_special(secret):
        return [int(3 * secret[0] + 1 == 9_000_000_000_004)]

    start = Overlap(2)
    secret = FELIX.compute(is_special, FELIX.input("secret", 1, 2**64)).vector(1)
    return start.with_an_aside((secret * 2**60).within(0, 0) + FELIX.uniform("r", 2**50))


def wrapped_constant():
    """Harmless under a public modulus. Under Okamoto and Uchiyama's, it is the secret key."""
    start = Overlap()
    pk = start.pk
    large = 5 * 2**pk.plaintext_bits
    echo = pk.decrypt(pk.encrypt(CAROL.uniform("nothing", 1) + large))
    one = AskAndTell(query=pk.encrypt(start.c), told=echo.within(0, large))
    two = Answer(reply=combine(one.query.times(start.f, bits=1)).refresh())
    output = Output(pk.decrypt(two.reply), ideal=dot, of=[start.c, start.f])
    return Protocol(name="wrapped", rounds=[one, two], outputs=[output])


LEAKY = {
    "narrow at some sizes": (narrow_at_some_sizes, "wide enough"),
    "sized by another parameter": (sized_by_another_parameter, "wide enough"),
    "narrow above a default": (narrow_above_a_default, "wide enough"),
    "a bound that grows with N": (bound_that_grows_with_the_modulus, "wide enough"),
    "false for many rows": (false_for_many_rows, "bound"),
    "false for one input": (false_for_one_input, "bound"),
    "no multiple of q": (lambda: product_to_shares(spare_bits=0), "masked"),
    "a short pad": (lambda: padded_sum(pad_below=2), "encrypted"),
    "no shuffle": (lambda: members(shuffled=False), "unit"),
}
