"""A multiplication triple, made by the two parties with no dealer."""

from collections.abc import Mapping

from blindchi.spec import (
    CAROL,
    FELIX,
    Carol,
    Felix,
    Fresh,
    Ints,
    Key,
    Lesson,
    Message,
    Output,
    Protocol,
    Sent,
    derive,
    parameter,
)
from blindchi.spec.gadgets import reveal_residue
from blindchi.spec.protocols.textbook._common import SPARE_BITS


def the_triple(hers: Ints, his: Ints, public: Mapping[str, int]) -> str:
    a, b, c = ((x + y) % public["q"] for x, y in zip(hers, his, strict=True))
    return f"The shares add up to a = {a}, b = {b} and c = {c}, and c = a·b mod q."


LESSON = Lesson(
    problem="Neither party has an input. They want three numbers that nobody knows: a random a, a "
    "random b, and c = a·b mod q. Each is split into two shares that add up to it, one for Carol "
    "and one for Felix. Such a triple is made ahead of time. Later it lets them multiply two "
    "shared secrets with no encryption at all.",
    idea="Each draws their own shares of a and b. Then a·b = a1·b1 + a1·b2 + b1·a2 + a2·b2. Carol "
    "knows the first term and Felix the last. The two in the middle need both of them, so Felix "
    "works those out under Carol's encryption.",
    source="Donald Beaver, “Efficient Multiparty Protocols Using Circuit Randomization”, CRYPTO "
    "1991. It is made much as in Daniel Demmler, Thomas Schneider and Michael Zohner, “ABY”, NDSS "
    "2015",
    examples=[{"q": 11}],
    together=the_triple,
    questions=[
        (
            "Mod 11, Carol ends with 3, 5 and 2, and Felix's shares of a and b are 4 and 1. What "
            "is his share of c?",
            "a is 7 and b is 6, so c is 42, which is 9 mod 11. His share is 9 − 2 = 7.",
        ),
        (
            "Which terms of a·b need the encryption?",
            "a1·b2 and b1·a2, as each has one factor from each party.",
        ),
    ],
)


class Shares(Message):
    """Carol draws her shares of a and b, and encrypts them."""

    first: Sent[Fresh[Carol, Key[Carol]]]
    second: Sent[Fresh[Carol, Key[Carol]]]


class Rest(Message):
    """Felix draws all three of his shares. He sends what Carol must add to a1·b1 for the shares of
    c to come out right, under a mask that lets her read it only mod q."""

    rest: Sent[Fresh[Felix, Key[Carol]]]


def beaver_triple() -> Protocol:
    q = parameter("q", least=2, default=65521, most=2**256, note="The modulus of the shares.")
    pk = Key(CAROL)

    a1 = CAROL.uniform("a1", below=q, note="Carol's share of a.")
    b1 = CAROL.uniform("b1", below=q, note="Carol's share of b.")
    one = Shares(first=pk.encrypt(a1), second=pk.encrypt(b1))

    a2 = FELIX.uniform("a2", below=q, note="Felix's share of a.")
    b2 = FELIX.uniform("b2", below=q, note="Felix's share of b.")
    c2 = FELIX.uniform("c2", below=q, note="Felix's share of c.")
    x = one.first * b2 + one.second * a2 + (a2 * b2 - c2) % q
    x.called("x", "The three terms of a·b that Carol lacks, less Felix's share.")
    rho = FELIX.uniform("ρ", below=q * 2**SPARE_BITS, note="A mask far larger than x / q.")
    two = Rest(rest=reveal_residue(x, rho, q))

    residue = (pk.decrypt(two.rest) % q).follows(c1_less_her_term, q)
    c1 = ((a1 * b1 + residue) % q).called("c1", "Carol's share of c.")
    hers = CAROL.compute(triple, a1, b1, c1)
    his = FELIX.compute(triple, a2, b2, c2)
    return Protocol(
        name="beaver-triple",
        summary="random a, b and c = a·b mod q, each in two shares",
        rounds=[one, two],
        outputs=[
            Output(hers, ideal=deal, of=[a1, b1, a2, b2, c2, q], note="Her shares of a, b and c."),
            Output(his, ideal=triple, of=[a2, b2, c2], note="His shares of a, b and c."),
        ],
        needs=[pk.needs(plaintext_bits=2 * derive(int.bit_length, q) + SPARE_BITS + 1)],
        lesson=LESSON,
    )


def triple(a: Ints, b: Ints, c: Ints) -> Ints:
    """The three shares, as one list."""
    return [a[0], b[0], c[0]]


def deal(a1: Ints, b1: Ints, a2: Ints, b2: Ints, c2: Ints, q: int) -> Ints:
    c = (a1[0] + a2[0]) * (b1[0] + b2[0])
    return triple(a1, b1, [(c - c2[0]) % q])


def c1_less_her_term(output: Ints, q: int) -> Ints:
    a1, b1, c1 = output
    return [(c1 - a1 * b1) % q]
