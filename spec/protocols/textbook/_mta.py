"""Multiplicative to additive shares, with a mask that is wide enough and one that is not."""

from collections.abc import Mapping

import attrs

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
from blindchi.spec.protocols.textbook._common import SPARE_BITS, his_share


def sum_of_shares(alpha: Ints, beta: Ints, public: Mapping[str, int]) -> str:
    return (
        f"The two shares add up to {(alpha[0] + beta[0]) % public['q']} mod q, which is a·b mod q."
    )


LESSON = Lesson(
    problem="Carol has a number a, and Felix a number b. They want shares of the product: a number "
    "each, α and β, that is random by itself, with α + β = a·b mod q. Neither may learn the "
    "other's number. This turns a product into a sum, or “multiplicative to additive”. Schemes "
    "that split a signing key between two machines are built on it.",
    idea="Felix multiplies by b under Carol's encryption, and takes away his share β. The "
    "encryption does not reduce mod q, so the size of the result would show. He buries that under "
    "a huge random multiple of q, which is 0 mod q.",
    source="Rosario Gennaro and Steven Goldfeder, “Fast Multiparty Threshold ECDSA with Fast "
    "Trustless Setup”, CCS 2018. Their mask β′ is ρ·q + (−β mod q) here",
    examples=[{"a": 7, "b": 9, "q": 11}, {"a": 7, "b": 1, "q": 11}],
    together=sum_of_shares,
    questions=[
        (
            "With q = 11, a = 7, b = 9 and β = 3, what is Carol's share?",
            "7·9 − 3 is 60, which is 5 mod 11.",
        ),
        (
            "Why must the mask be a multiple of q?",
            "Then it changes nothing mod q, so the shares still add up to a·b.",
        ),
    ],
)

SHORT_MASK = attrs.evolve(
    LESSON,
    idea="Felix multiplies by b under Carol's encryption, and takes away his share β, which is "
    "random mod q. It looks as if that should hide everything.",
    source="A slip in building the protocol of Rosario Gennaro and Steven Goldfeder, “Fast "
    "Multiparty Threshold ECDSA with Fast Trustless Setup”, CCS 2018",
    flaw="A mask below q hides a number mod q, but Carol decrypts the whole number, before it is "
    "reduced. It is a·b plus something below q. She knows a, so she divides by it, and gets "
    "b to within q/a. For most a, that is nearly all of it.",
    repair="Add a random multiple of q that is about 2⁴² times larger than a·b can be. It changes "
    "nothing mod q, so the shares are still right. But the size of what Carol reads now comes from "
    "the mask, and next to nothing of it from b.",
    repaired="mta",
    questions=[
        (
            "With q = 11 and a = 7, Carol decrypts 68. What can b be?",
            "7·b is from 58 to 68, as the mask is below 11. So b is 9.",
        ),
        ("For which a does Carol learn nothing?", "Only for 0. Then she reads the mask alone."),
    ],
)


class Factor(Message):
    """Carol encrypts her number. Felix can multiply it, but cannot read it."""

    factor: Sent[Fresh[Carol, Key[Carol]]]


class Product(Message):
    """Felix multiplies by his number, and masks the product before Carol can decrypt it. What he
    takes away mod q is his share."""

    masked: Sent[Fresh[Felix, Key[Carol]]]


def mta() -> Protocol:
    return _product_to_shares(wide_mask=True)


def mta_short_mask() -> Protocol:
    return attrs.evolve(
        _product_to_shares(wide_mask=False),
        name="mta-short-mask",
        summary="mta, with a mask no larger than q",
        leaks="Carol reads a·b nearly whole, and so learns b. Use mta",
        lesson=SHORT_MASK,
    )


def _product_to_shares(*, wide_mask: bool) -> Protocol:
    q = parameter("q", least=2, default=65521, most=2**256, note="The modulus of the shares.")
    a = CAROL.input("a", 1, q, note="Carol's number, below q.")
    b = FELIX.input("b", 1, q, note="Felix's number, below q.")
    pk = Key(CAROL)

    one = Factor(factor=pk.encrypt(a))

    beta = FELIX.uniform("β", below=q, note="Felix's share.")
    x = (one.factor * b + -beta % q).called("x", "A number that is a·b − β, mod q.")
    if wide_mask:
        rho = FELIX.uniform("ρ", below=q * 2**SPARE_BITS, note="A mask far larger than x / q.")
        two = Product(masked=reveal_residue(x, rho, q))
    else:
        two = Product(masked=x.refresh())

    alpha = pk.decrypt(two.masked).called("y", "All that Carol reads.") % q
    room = 2 * derive(int.bit_length, q) + (SPARE_BITS + 1 if wide_mask else 0)
    return Protocol(
        name="mta",
        summary="a product mod q, in random shares that add up to it",
        rounds=[one, two],
        outputs=[
            Output(alpha, ideal=her_share, of=[a, b, beta, q], note="α, a share of a·b mod q."),
            Output(beta, ideal=his_share, of=[beta], note="β, the other share."),
        ],
        needs=[pk.needs(plaintext_bits=room)],
        lesson=LESSON,
    )


def her_share(a: Ints, b: Ints, beta: Ints, q: int) -> Ints:
    return [(a[0] * b[0] - beta[0]) % q]
