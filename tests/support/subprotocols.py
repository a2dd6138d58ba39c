"""Published protocols with encrypted inputs or outputs, and flawed ones. None of these ships."""

from well_known import itself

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
    call,
    concatenate,
)
from blindchi.spec.gadgets import compare
from blindchi.spec.protocols.textbook import TEXTBOOK

SPARE = 42


class One(Message):
    y: Sent[Fresh[Felix, Key[Carol]]]


class Two(Message):
    u: Sent[Fresh[Felix, Key[Carol]]]
    v: Sent[Fresh[Felix, Key[Carol]]]


class Back(Message):
    h: Sent[Fresh[Carol, Key[Carol]]]


class BackTwice(Message):
    h: Sent[Fresh[Carol, Key[Carol]]]
    g: Sent[Fresh[Carol, Key[Carol]]]


class Bare(Message):
    h: Sent[Plain[Carol]]


def product(a, b):
    return [a[0] * b[0]]


def parity(x):
    return [x[0] % 2]


def quotient(x, d):
    return [x[0] // d]


def made(name, rounds, value, ideal, of, **options):
    output = Output(value, ideal=ideal, of=of, **options)
    return Protocol(name=name, rounds=rounds, outputs=[output])


def multiplication(masks=2):
    pk = Key(CAROL)
    a, b = (FELIX.encrypted(name, pk, 1, 2**32) for name in "ab")
    r = FELIX.uniform("r", below=pk.modulus)
    s = FELIX.uniform("s", below=pk.modulus) if masks == 2 else r
    one = Two(u=(a + r).refresh(), v=(b + s).refresh())
    two = Back(h=pk.encrypt(pk.decrypt(one.u) * pk.decrypt(one.v) % pk.modulus))
    return made("multiplication", [one, two], two.h - a * s - b * r - r * s, product, [a, b])


def lowest_bit(bits=32, sign=1, in_the_clear=0):
    pk = Key(CAROL)
    x = FELIX.encrypted("x", pk, 1, 2**bits)
    r = FELIX.uniform("r", below=pk.modulus)
    one = One(y=(x + r if sign > 0 else x - r).refresh())
    hers = pk.decrypt(one.y) % 2
    t = (r if sign > 0 else pk.modulus - r) % 2
    if in_the_clear:
        two = Bare(h=hers.within(0, 1))
        return made("lowest bit", [one, two], pk.encrypt((two.h + t) % 2), parity, [x])
    two = Back(h=pk.encrypt(hers))
    return made("lowest bit", [one, two], two.h * (1 - 2 * t) + t, parity, [x])


def division(d=10, spaced=0, tolerance=1, shift=0, spare=SPARE):
    """With a shift, the number may be negative."""

    def shifted_quotient(x):
        return [(x[0] - shift) // d]

    pk = Key(CAROL)
    x = FELIX.encrypted("x", pk, 1, 2**32)
    r = FELIX.uniform("r", below=2 ** (32 + spare))
    mask = r * d if spaced else r
    one = One(y=(x - shift + mask).refresh())
    two = Back(h=pk.encrypt(pk.decrypt(one.y) // d))
    return made(
        "division", [one, two], two.h - mask // d, shifted_quotient, [x], tolerance=tolerance
    )


def truncation(gap=0):
    """Catrina and Saxena's, with its mask in two parts. With a gap, some masks are never drawn."""

    def truncated(x):
        return [x[0] >> 8]

    pk = Key(CAROL)
    x = FELIX.encrypted("x", pk, 1, 2**32)
    low = FELIX.uniform("low", below=2**8 - gap)
    high = FELIX.uniform("high", below=2 ** (24 + SPARE))
    one = One(y=(x + 2**8 * high + low).refresh())
    two = Back(h=pk.encrypt(pk.decrypt(one.y) % 2**8))
    result = (x - two.h + low) * pk.inverse(2**8)
    return made("truncation", [one, two], result, truncated, [x], tolerance=1)


def equality(bits=16):
    """Nateghizad, Erkin and Lagendijk's: a coin asks whether all bits agree, or any differs."""

    def equal(a, b):
        return [int(a[0] == b[0])]

    def digits(number):
        return [number[0] >> place & 1 for place in reversed(range(bits))]

    def first_only():
        return [1] + [0] * (bits - 1)

    pk = Key(CAROL)
    a, b = (FELIX.encrypted(name, pk, 1, 2**bits) for name in "ab")
    r = FELIX.uniform("r", below=2 ** (bits + SPARE))
    one = One(y=(a - b + r).refresh())
    two = Back(h=pk.encrypt(CAROL.compute(digits, pk.decrypt(one.y)).vector(bits)))
    his = FELIX.compute(digits, r).vector(bits)
    xor = two.h * (1 - 2 * his) + his
    coin, first = FELIX.uniform("coin", below=2), FELIX.compute(first_only).vector(bits)
    agree, differ = xor.sum() * first + (1 - first), xor - 1 + 2 * xor.sums_before(bits)
    factors = FELIX.unit("factors", pk.modulus, count=bits)
    three = One(y=((agree * (1 - coin) + differ * coin) * factors).shuffle(bits).refresh())
    four = Back(h=pk.encrypt(pk.count_zeros(three.y, bits)))
    return made("equality", [one, two, three, four], four.h * (1 - 2 * coin) + coin, equal, [a, b])


def halved(x):
    return [x[0] // 2]


def bit_decomposition(bits=4, claims=False):
    """Samanthula, Chun and Jiang's loop: take the lowest bit away, and divide by 2 mod N."""

    def binary(x):
        return [x[0] >> place & 1 for place in range(bits)]

    pk = Key(CAROL)
    x = rest = FELIX.encrypted("x", pk, 1, 2**bits)
    calls = []
    for place in range(bits):
        calls.append(call(TEXTBOOK["lowest-bit"], f"bit{place}", x=rest, bits=bits))
        half = (rest - calls[-1].output(FELIX)) * pk.inverse(2)
        rest = half.equals(halved, rest) if claims else half
    digits = concatenate(*(own.output(FELIX) for own in calls))
    return made("bit decomposition", calls, digits, binary, [x])


def at_most(a, b):
    return [int(a[0] <= b[0])]


def odd_binary(number, bits, last):
    return [number[0] >> place & 1 for place in reversed(range(bits))] + [last]


def _comparison(pk, a, b, bits):
    """Veugen's: bit `bits` of 2^bits + b − a, with the carry from a comparison of the low bits."""

    def her_digits(z):
        return odd_binary(z, bits, 1)

    def his_digits(r):
        return odd_binary(r, bits, 0)

    r = FELIX.uniform("r", below=2 ** (bits + 1 + SPARE))
    one = One(y=(b - a + 2**bits + r).refresh())
    z = pk.decrypt(one.y)
    two = Back(h=pk.encrypt(CAROL.compute(her_digits, z).vector(bits + 1)))
    coin = FELIX.uniform("coin", below=2)
    factors = FELIX.unit("factors", pk.modulus, count=bits + 1)
    his = FELIX.compute(his_digits, r).vector(bits + 1)
    three = One(y=compare(two.h, his, factors, run=bits + 1, flip=coin))
    four = BackTwice(h=pk.encrypt(pk.count_zeros(three.y, bits + 1)), g=pk.encrypt(z // 2**bits))
    carry = four.h * (1 - 2 * coin) + coin
    return [one, two, three, four], four.g - r // 2**bits - carry


def comparison(bits=8):
    pk = Key(CAROL)
    a, b = (FELIX.encrypted(name, pk, 1, 2**bits) for name in "ab")
    return made("comparison", *_comparison(pk, a, b, bits), at_most, [a, b])


def smaller(a, b):
    return [min(a[0], b[0])]


def minimum(bits=8):
    pk = Key(CAROL)
    a, b = (FELIX.encrypted(name, pk, 1, 2**bits) for name in "ab")
    test = call(comparison(bits), "test", a=a, b=b)
    pick = call(TEXTBOOK["secure-multiplication"], "pick", a=test.output(FELIX), b=a - b)
    return made("minimum", [test, pick], b + pick.output(FELIX), smaller, [a, b])


def reciprocal(x, N):
    return [pow(x[0] + 1, -1, N)]


def inversion():
    """Bar-Ilan and Beaver's, of x + 1. The factor is uniform, so it may be 0."""
    pk = Key(CAROL)
    x = FELIX.encrypted("x", pk, 1, 2**32)
    r = FELIX.uniform("r", below=pk.modulus)
    one = One(y=((x + 1) * r).refresh())
    two = Back(h=pk.encrypt(pk.inverse(pk.decrypt(one.y))))
    return made("inversion", [one, two], two.h * r, reciprocal, [x, pk.modulus])


def needless_factor(bits=64):
    """Felix multiplies by a draw and divides by it again, which fails if it is 0."""
    pk = Key(CAROL)
    x = FELIX.encrypted("x", pk, 1, 2**32)
    r = FELIX.uniform("r", below=pk.modulus)
    k = FELIX.uniform("k", below=2**bits)
    one = One(y=(x + r).refresh())
    two = Back(h=pk.encrypt(pk.decrypt(one.y)))
    return made("factor", [one, two], (two.h - r) * k * pk.inverse(k), itself, [x])


class Second(Key[Carol]):
    pass


class Moved(Message):
    h: Sent[Fresh[Carol, Second]]


def key_switch():
    """Bost, Popa, Tu and Goldwasser's change of key, with a mask that cannot wrap."""
    pk, other = Key(CAROL), Second(CAROL, "other")
    x = FELIX.encrypted("x", pk, 1, 2**32)
    r = FELIX.uniform("r", below=2 ** (32 + SPARE))
    one = One(y=(x + r).refresh())
    two = Moved(h=other.encrypt(pk.decrypt(one.y)))
    return made("key switch", [one, two], two.h - r, itself, [x])


def masked(x, r, N):
    return [(x[0] + r[0]) % N]


def to_shares():
    pk = Key(CAROL)
    x = FELIX.encrypted("x", pk, 1, 2**32)
    r = FELIX.uniform("r", below=pk.modulus)
    one = One(y=(x + r).refresh())
    hers = Output(pk.decrypt(one.y), ideal=masked, of=[x, r, pk.modulus])
    return Protocol(name="shares", rounds=[one], outputs=[hers, Output(r, ideal=itself, of=[r])])


def known_coin():
    """The ideal output has a coin in it that Felix has on his tape, and no output tells."""
    pk = Key(CAROL)
    x = FELIX.encrypted("x", pk, 1, 2**32)
    r, s = (FELIX.uniform(name, below=pk.modulus) for name in "rs")
    one = One(y=(x + s).refresh())
    return made("known coin", [one], x + r, masked, [x, r, pk.modulus])


def squared_sum(c, f):
    return [(c[0] + f[0]) ** 2]


def opened_square():
    """Plaintexts in and out, around a call."""
    pk = Key(CAROL)
    c, f = CAROL.input("c", 1, 2**8), FELIX.input("f", 1, 2**8)
    one = Back(h=pk.encrypt(c))
    total = one.h + f
    square = call(TEXTBOOK["secure-multiplication"], "square", a=total, b=total)
    last = One(y=square.output(FELIX).refresh())
    return made("opened square", [one, square, last], pk.decrypt(last.y), squared_sum, [c, f])


def swapped_cube():
    """Carol holds the ciphertexts, and calls twice."""

    def cube(x):
        return [x[0] ** 3]

    pk = Key(FELIX)
    x = CAROL.encrypted("x", pk, 1, 2**8)
    first = call(TEXTBOOK["secure-multiplication"], "first", a=x, b=x)
    second = call(TEXTBOOK["secure-multiplication"], "second", a=first.output(CAROL), b=x)
    return made("cube", [first, second], second.output(CAROL), cube, [x])
