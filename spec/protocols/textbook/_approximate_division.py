"""An encrypted number divided by a public one. The result may be 1 too high."""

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
from blindchi.spec.protocols.textbook._common import SPARE_BITS

LESSON = Lesson(
    problem="Felix holds an encryption of a number x that neither party knows, and Carol has the "
    "key. Felix is to end with an encryption of x divided by a public number d, rounded down. It "
    "may be 1 too high, which is good enough for an average.",
    idea="Felix adds a mask r, Carol divides x + r by d, and Felix takes away r divided by d. Both "
    "round down. If the remainders of x and r add up to d or more, Carol's quotient has gained 1, "
    "and that stays in the result. To remove it would take a comparison.",
    source="Thijs Veugen, “Encrypted Integer Division”, WIFS 2010",
    examples=[{"x": 47, "d": 10, "bits": 6}, {"x": 30, "d": 10, "bits": 6}],
    questions=[
        (
            "x = 47, d = 10 and r = 25. What is the result?",
            "72 div 10 is 7, and 25 div 10 is 2, so it is 5. That is 1 too high, as the "
            "remainders 7 and 5 add up to 10 or more.",
        ),
        (
            "For which x is the result never too high?",
            "For the multiples of d, whose remainder is 0.",
        ),
    ],
)


class Masked(Message):
    """Felix adds a mask that is far larger than x, and yet too small for the sum to wrap around."""

    z: Sent[Fresh[Felix, Key[Carol]]]


class Quotient(Message):
    """Carol divides what she reads, and encrypts the quotient."""

    q: Sent[Fresh[Carol, Key[Carol]]]


def approximate_division() -> Protocol:
    n = parameter("n", note="How many numbers there are.")
    bits = parameter("bits", default=32, most=512, note="How many binary digits a number may have.")
    d = parameter("d", default=10, least=2, most=2**32, note="The divisor.")
    pk = Key(CAROL)
    x = FELIX.encrypted("x", pk, n, 2**bits, note="The number to divide.")

    note = f"A mask with {SPARE_BITS} more binary digits than x, which all but hides it."
    r = FELIX.uniform("r", below=n * 2 ** (bits + SPARE_BITS), count=n, note=note)
    one = Masked(z=(x + r).refresh())

    two = Quotient(q=pk.encrypt(pk.decrypt(one.z) // d))

    note = "An encryption of x divided by d and rounded down, or of 1 more."
    return Protocol(
        name="approximate-division",
        summary="an encrypted number divided by a public one, to within 1",
        rounds=[one, two],
        outputs=[Output(two.q - r // d, ideal=quotients, of=[x, d], tolerance=1, note=note)],
        needs=[pk.needs(plaintext_bits=bits + SPARE_BITS + derive(int.bit_length, n) + 1)],
        lesson=LESSON,
    )


def quotients(x: Ints, d: int) -> Ints:
    return [x_i // d for x_i in x]
