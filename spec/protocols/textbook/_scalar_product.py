"""The scalar product of two private vectors, left in two random shares."""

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
    combine,
    derive,
    parameter,
)
from blindchi.spec.protocols.textbook._common import dot, his_share


def sum_of_shares(hers: Ints, his: Ints, public: Mapping[str, int]) -> str:
    return f"Mod N, the two shares add up to {(hers[0] + his[0]) % public['N']}, which is c·f."


LESSON = Lesson(
    problem="Carol and Felix each have a list of numbers. They want the scalar product c·f: "
    "multiply the lists entry by entry, and add up. For lists of 0s and 1s, it counts the rows "
    "where both have a 1. Here neither learns even that. Each ends with a share: a number that is "
    "random by itself, but adds up with the other's to c·f. They can go on to compute with the "
    "shares, or one can hand over theirs.",
    idea="Felix works out c·f under Carol's encryption, and takes away a random number. She "
    "decrypts what is left, and he keeps what he took away.",
    source="Bart Goethals, Sven Laur, Helger Lipmaa and Taneli Mielikäinen, “On Private Scalar "
    "Product Computation for Privacy-Preserving Data Mining”, ICISC 2004",
    examples=[
        {"c": [1, 0, 1, 1], "f": [0, 1, 1, 1], "bits": 1},
        {"c": [1, 0, 1, 1], "f": [0, 1, 0, 0], "bits": 1},
    ],
    together=sum_of_shares,
    questions=[
        (
            "Mod 11, Carol's share is 9 and Felix's is 4. What is c·f?",
            "9 + 4 is 13, which is 2 mod 11.",
        ),
        (
            "What goes wrong if Felix uses the same s in two runs?",
            "Carol subtracts her two shares, and gets the difference of the two scalar products.",
        ),
    ],
)


class Vector(Message):
    """Carol encrypts each of her entries. Equal entries give different ciphertexts, so Felix sees
    no pattern in them."""

    entries: Sent[Fresh[Carol, Key[Carol]]]


class Share(Message):
    """Felix multiplies each ciphertext by his own entry, and adds them up. Taking away his random
    share makes every value equally likely for Carol, whatever his list is."""

    share: Sent[Fresh[Felix, Key[Carol]]]


def scalar_product() -> Protocol:
    n = parameter("n", note="How many entries each list has.")
    bits = parameter("bits", default=12, most=32, note="How many binary digits an entry may have.")
    c = CAROL.input("c", n, 2**bits, note="Carol's list.")
    f = FELIX.input("f", n, 2**bits, note="Felix's list.")
    pk = Key(CAROL)
    N = pk.modulus

    one = Vector(entries=pk.encrypt(c))

    w = combine(one.entries.times(f, bits=bits)).called("w", "The scalar product c·f.")
    s = FELIX.uniform("s", below=N, note="Felix's share.")
    two = Share(share=(w - s).refresh())

    return Protocol(
        name="scalar-product",
        summary="the scalar product of two vectors, in random shares",
        rounds=[one, two],
        outputs=[
            Output(pk.decrypt(two.share), ideal=her_share, of=[c, f, s, N], note="A share of c·f."),
            Output(s, ideal=his_share, of=[s], note="The other share of c·f."),
        ],
        needs=[pk.needs(plaintext_bits=2 * bits + derive(int.bit_length, n))],
        lesson=LESSON,
    )


def her_share(c: Ints, f: Ints, s: Ints, N: int) -> Ints:
    return [(dot(c, f)[0] - s[0]) % N]
