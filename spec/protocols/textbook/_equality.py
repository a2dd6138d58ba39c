"""The private equality test."""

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
    parameter,
)
from blindchi.spec.gadgets import blind
from blindchi.spec.protocols.textbook._common import the_output

LESSON = Lesson(
    problem="Carol and Felix each have a secret number. Carol wants to know whether the two are "
    "the same. If they are not, she must learn nothing else about his.",
    idea="Two numbers are equal when their difference is 0. Multiplying by a random number keeps "
    "0 as 0, and turns any other difference into noise.",
    source="Helger Lipmaa, “Verifiable Homomorphic Oblivious Transfer and Private Equality Test”, "
    "ASIACRYPT 2003",
    examples=[{"a": 7, "b": 7, "bits": 4}, {"a": 7, "b": 12, "bits": 4}],
    questions=[
        ("What would Carol learn if Felix left out r?", "a − b, and so b, as she knows a."),
        (
            "Why does Felix multiply by r, and not add it?",
            "Adding would hide a 0 as well, and Carol would learn nothing at all.",
        ),
    ],
)


class Query(Message):
    """Carol encrypts her number. Felix can compute on it, but cannot read it."""

    number: Sent[Fresh[Carol, Key[Carol]]]


class Reply(Message):
    """Felix subtracts his number under the encryption. The bare difference would tell Carol his
    number, so he multiplies it by a random one first."""

    blinded: Sent[Fresh[Felix, Key[Carol]]]


def equality() -> Protocol:
    bits = parameter("bits", default=32, most=64, note="How many binary digits a number may have.")
    a = CAROL.input("a", 1, 2**bits, note="Carol's number.")
    b = FELIX.input("b", 1, 2**bits, note="Felix's number.")
    pk = Key(CAROL)

    one = Query(number=pk.encrypt(a))

    r = FELIX.unit("r", pk.modulus, note="A random factor. It leaves only 0 as it was.")
    two = Reply(blinded=blind(one.number - b, r))

    is_zero = pk.count_zeros(two.blinded).follows(the_output, bits)
    return Protocol(
        name="equality",
        summary="whether two numbers are equal",
        rounds=[one, two],
        outputs=[Output(is_zero, ideal=equal, of=[a, b], note="1 if a = b, and 0 if not.")],
        needs=[pk.needs(plaintext_bits=bits + 1)],
        lesson=LESSON,
    )


def equal(a: Ints, b: Ints) -> Ints:
    return [int(a[0] == b[0])]
