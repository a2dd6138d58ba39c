"""Yao's millionaires' problem, by the comparison of Damgård, Geisler and Krøigaard."""

from blindchi.spec import (
    CAROL,
    FELIX,
    Carol,
    Felix,
    Fresh,
    Key,
    Lesson,
    Message,
    Output,
    Protocol,
    Sent,
    derive,
    parameter,
)
from blindchi.spec.gadgets import compare
from blindchi.spec.protocols.textbook._common import binary, less, the_output

LESSON = Lesson(
    problem="Two millionaires want to know who is richer, without saying what they own. Carol has "
    "a number and Felix has one. She learns whether hers is the smaller, and nothing else.",
    idea="Write both numbers in binary. Hers is the smaller if, at the highest bit where they "
    "differ, she has the 0. Felix builds a test for each bit that is 0 just in that case, and "
    "lets Carol see only whether some test is 0.",
    source="Ivan Damgård, Martin Geisler and Mikkel Krøigaard, “Efficient and Secure Comparison "
    "for On-Line Auctions”, ACISP 2007",
    examples=[{"a": 9, "b": 11, "bits": 4}, {"a": 12, "b": 9, "bits": 4}],
    questions=[
        (
            "a is 101 and b is 110, in binary. What are the three tests, before the random "
            "factors?",
            "1, 0 and 5. The 0 is at the highest bit where they differ, and a has the 0 there, so "
            "a < b.",
        ),
        (
            "Why does a differing bit count as 3, and not as 1?",
            "Here 1 would do, as no part of a test is negative. But argmax turns the question "
            "round, and a test then starts as low as −2. Adding 3 cannot make that 0.",
        ),
    ],
)


class Bits(Message):
    """Carol encrypts her number one binary digit at a time, since Felix must work on each."""

    digits: Sent[Fresh[Carol, Key[Carol]]]


class ZeroTests(Message):
    """Felix builds the tests under the encryption. Random factors hide all about a test but
    whether it is 0. A shuffle hides which bit it was for, which would say how close the numbers
    are."""

    tests: Sent[Fresh[Felix, Key[Carol]]]


def millionaires() -> Protocol:
    bits = parameter("bits", default=32, most=32, note="How many binary digits a number may have.")
    a = CAROL.input("a", 1, 2**bits, note="Carol's number.")
    b = FELIX.input("b", 1, 2**bits, note="Felix's number.")
    pk = Key(CAROL)

    x = CAROL.compute(binary, a, bits).vector(bits).called("x", "The bits of a.")
    one = Bits(digits=pk.encrypt(x))

    y = FELIX.compute(binary, b, bits).vector(bits).called("y", "The bits of b.")
    r = FELIX.unit("r", pk.modulus, count=bits, note="A random factor for each test.")
    two = ZeroTests(tests=compare(one.digits, y, r, run=bits))

    zeros = pk.count_zeros(two.tests, bits).follows(the_output, bits)
    return Protocol(
        name="millionaires",
        summary="which of two numbers is the smaller",
        rounds=[one, two],
        outputs=[Output(zeros, ideal=less, of=[a, b], note="1 if a < b, and 0 if not.")],
        needs=[pk.needs(plaintext_bits=derive(int.bit_length, 3 * bits))],
        lesson=LESSON,
    )
