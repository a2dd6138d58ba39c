"""A comparison by the sign of a blinded difference, which leaks."""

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
from blindchi.spec.protocols.textbook._common import less

FACTOR_BITS = 40

LESSON = Lesson(
    problem="Carol and Felix each have a secret number, such as what they own. Carol wants to "
    "know whether hers is the smaller, and should learn nothing else of his.",
    idea="a < b just when a − b is negative. Multiplying by a large positive random number keeps "
    "the sign, and the hope is that it hides the size.",
    source="Florian Kerschbaum and Orestis Terzidis, “Filtering for Private Collaborative "
    "Benchmarking”, ETRICS 2006",
    examples=[{"a": 5, "b": 9, "bits": 4}, {"a": 12, "b": 9, "bits": 4}],
    flaw="To keep the sign, the product must not wrap around N. But then a larger difference "
    "gives a larger product. Carol knows roughly how large r is, so she divides by that, and gets "
    "a − b to within a factor of about 2, unless the two are all but equal.",
    repair="Never send a number whose size means anything. Compare bit by bit, so that the answer "
    "lies in whether one of several tests is 0. The tests can then be multiplied by numbers that "
    "are random over all of N, which wrap around and leave no trace of size.",
    repaired="millionaires",
    questions=[
        (
            "r is from 2⁴⁰ to 2⁴¹, and Carol reads about 3·2⁴⁰. What can a − b be?",
            "1, 2 or 3, and never 10. She should have learned only that it is not negative.",
        ),
        (
            "Why can Felix not draw r from all the numbers below N?",
            "The product would wrap around, and its sign would be lost with its size.",
        ),
    ],
)


class Query(Message):
    """Carol encrypts her number. Felix can compute on it, but cannot read it."""

    number: Sent[Fresh[Carol, Key[Carol]]]


class Reply(Message):
    """Felix subtracts his number, and scrambles the difference in a way that keeps its sign."""

    blinded: Sent[Fresh[Felix, Key[Carol]]]


def blinded_sign() -> Protocol:
    bits = parameter("bits", default=32, most=64, note="How many binary digits a number may have.")
    a = CAROL.input("a", 1, 2**bits, note="Carol's number.")
    b = FELIX.input("b", 1, 2**bits, note="Felix's number.")
    pk = Key(CAROL)

    one = Query(number=pk.encrypt(a))

    least = 2**FACTOR_BITS
    r = least + FELIX.uniform("u", below=least, note="The random part of r.")
    r.called("r", "A large positive factor.")
    note = "Too small to change the sign. Without it, a − b would divide what Carol reads."
    offset = FELIX.uniform("r′", below=least, note=note)
    two = Reply(blinded=((one.number - b) * r + offset).refresh())

    y = pk.decrypt(two.blinded).called("y", "r·(a − b) + r′, mod N.")
    answer = CAROL.compute(is_negative, y, pk.modulus)
    return Protocol(
        name="blinded-sign",
        summary="a comparison by the sign of r·(a − b) + r′",
        rounds=[one, two],
        outputs=[Output(answer, ideal=less, of=[a, b], note="1 if a < b, and 0 if not.")],
        needs=[pk.needs(plaintext_bits=bits + FACTOR_BITS + 2)],
        leaks="Carol learns roughly how far apart the numbers are. Use millionaires",
        lesson=LESSON,
    )


def is_negative(y: Ints, N: int) -> Ints:
    """1 if the number is negative, which mod N means above N/2, and 0 if not."""
    return [int(2 * y[0] > N)]
