"""The product of two encrypted numbers, which stays encrypted."""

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

LESSON = Lesson(
    problem="Felix holds encryptions of two numbers, a and b, and Carol has the key. Neither knows "
    "the numbers: they may be the results of earlier steps. Felix is to end with an encryption of "
    "a·b, and neither may learn anything.",
    idea="The encryption can add, but cannot multiply two ciphertexts. So Felix masks each number, "
    "and Carol decrypts the two and multiplies them. Her product is (a + r)·(b + s) = a·b + a·s + "
    "b·r + r·s. Felix knows r and s, so he can take the last three terms away under the "
    "encryption.",
    source="Yousef Elmehdwi, Bharath K. Samanthula and Wei Jiang, “Secure k-Nearest Neighbor Query "
    "over Encrypted Data in Outsourced Environments”, ICDE 2014, where it is called SM",
    examples=[{"a": 6, "b": 7, "bits": 4}, {"a": 0, "b": 13, "bits": 4}],
    questions=[
        (
            "a = 3, b = 4, r = 10 and s = 20. What does Carol send, and what does Felix take away?",
            "She sends 13·24 = 312. He takes away 3·20 + 4·10 + 10·20 = 300, which leaves 12.",
        ),
        (
            "Felix does not know a. How can he take away a·s?",
            "He holds a encrypted, and can multiply that by s, which he knows.",
        ),
    ],
)


class Masked(Message):
    """Felix adds a mask to each factor. Each has its own: with one for both, Carol could subtract
    and read their difference."""

    u: Sent[Fresh[Felix, Key[Carol]]]
    v: Sent[Fresh[Felix, Key[Carol]]]


class Product(Message):
    """Carol reads two random numbers, multiplies them, and encrypts the product."""

    h: Sent[Fresh[Carol, Key[Carol]]]


def secure_multiplication() -> Protocol:
    n = parameter("n", note="How many pairs there are to multiply.")
    bits = parameter("bits", default=32, most=512, note="How many binary digits a number may have.")
    pk = Key(CAROL)
    a = FELIX.encrypted("a", pk, n, 2**bits, note="The first factor.")
    b = FELIX.encrypted("b", pk, n, 2**bits, note="The second factor.")

    r = FELIX.uniform("r", below=pk.modulus, count=n, note="The mask for the first factor.")
    s = FELIX.uniform("s", below=pk.modulus, count=n, note="The mask for the second factor.")
    one = Masked(u=(a + r).refresh(), v=(b + s).refresh())

    two = Product(h=pk.encrypt(pk.decrypt(one.u) * pk.decrypt(one.v) % pk.modulus))

    product = two.h - a * s - b * r - r * s
    return Protocol(
        name="secure-multiplication",
        summary="the product of two encrypted numbers, encrypted",
        rounds=[one, two],
        outputs=[Output(product, ideal=products, of=[a, b], note="An encryption of a·b.")],
        needs=[pk.needs(plaintext_bits=2 * bits)],
        lesson=LESSON,
    )


def products(a: Ints, b: Ints) -> Ints:
    return [a_i * b_i for a_i, b_i in zip(a, b, strict=True)]
