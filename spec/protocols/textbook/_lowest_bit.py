"""Whether an encrypted number is odd, as an encrypted bit."""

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
    "key. Felix is to end with an encryption of its lowest binary digit: 1 if x is odd, and 0 if "
    "it is even. Done again and again, this cuts a number into encrypted bits.",
    idea="Felix adds a mask r, and Carol tells him, encrypted, whether x + r is odd. If r is even, "
    "that is the answer, and if r is odd, it is the opposite. This fails if x + r reaches N and "
    "wraps around, because N is odd. But x is tiny beside N, so that almost never happens.",
    source="Bharath K. Samanthula, Hu Chun and Wei Jiang, “An Efficient and Probabilistic Secure "
    "Bit-Decomposition”, ASIA CCS 2013, where it is called Encrypted_LSB",
    examples=[{"x": 13, "bits": 4}, {"x": 6, "bits": 4}],
    questions=[
        ("x + r is odd, and r is odd. Is x odd?", "No. Felix turns Carol's 1 into 1 − 1 = 0."),
        (
            "Why does Carol encrypt her bit?",
            "Felix knows r. From whether x + r is odd, he would know whether x is.",
        ),
    ],
)


class Masked(Message):
    """Felix adds a mask, so that Carol will read a random number."""

    y: Sent[Fresh[Felix, Key[Carol]]]


class Bit(Message):
    """Carol encrypts the lowest digit of what she reads. In the clear it would give x's away, as
    Felix knows the mask."""

    alpha: Sent[Fresh[Carol, Key[Carol]]]


def lowest_bit() -> Protocol:
    n = parameter("n", note="How many numbers there are.")
    bits = parameter("bits", default=32, most=512, note="How many binary digits a number may have.")
    pk = Key(CAROL)
    x = FELIX.encrypted("x", pk, n, 2**bits, note="The number.")

    r = FELIX.uniform("r", below=pk.modulus, count=n, note="The mask.")
    one = Masked(y=(x + r).refresh())

    two = Bit(alpha=pk.encrypt(pk.decrypt(one.y) % 2))

    odd = (r % 2).called("t", "1 if the mask is odd. Then Carol's bit is turned into 1 less it.")
    bit = two.alpha * (1 - 2 * odd) + odd
    return Protocol(
        name="lowest-bit",
        summary="whether an encrypted number is odd, encrypted",
        rounds=[one, two],
        outputs=[Output(bit, ideal=lowest_bits, of=[x], note="An encryption of x mod 2.")],
        needs=[pk.needs(plaintext_bits=bits + derive(int.bit_length, n) + SPARE_BITS)],
        lesson=LESSON,
    )


def lowest_bits(x: Ints) -> Ints:
    return [x_i % 2 for x_i in x]
