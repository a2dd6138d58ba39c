"""The squared distance between two encrypted points, by a call of secure multiplication."""

from blindchi.spec import CAROL, FELIX, Ints, Key, Lesson, Output, Protocol, call, derive, parameter
from blindchi.spec.protocols.textbook._secure_multiplication import secure_multiplication

LESSON = Lesson(
    problem="Felix holds two encrypted points, such as a search and a record in a database, and "
    "Carol has the key. Felix is to end with an encryption of the square of their distance, and "
    "neither may learn anything.",
    idea="The square of the distance is the sum of the squares of the gaps, by Pythagoras. Felix "
    "can subtract and add by himself. To square the gaps, he multiplies each by itself with "
    "secure-multiplication, whose two rounds are all the rounds here.",
    source="Yousef Elmehdwi, Bharath K. Samanthula and Wei Jiang, “Secure k-Nearest Neighbor Query "
    "over Encrypted Data in Outsourced Environments”, ICDE 2014, where it is called SSED",
    examples=[{"x": [1, 6], "y": [4, 2], "bits": 3}, {"x": [5, 2], "y": [5, 3], "bits": 3}],
    questions=[
        (
            "Why can Felix not square the gaps by himself?",
            "That would multiply two ciphertexts. He can multiply one only by a number that he "
            "knows.",
        ),
        (
            "The two factors are the same here. May they share a mask?",
            "Yes, as their difference is known to be 0. But secure-multiplication is made for any "
            "two factors, so it draws two.",
        ),
    ],
)


def squared_distance() -> Protocol:
    n = parameter("n", note="How many coordinates a point has.")
    note = "How many binary digits a coordinate may have."
    bits = parameter("bits", default=32, most=512, note=note)
    pk = Key(CAROL)
    x = FELIX.encrypted("x", pk, n, 2**bits, note="One point.")
    y = FELIX.encrypted("y", pk, n, 2**bits, note="The other point.")

    gaps = (x - y).called("g", "The gap in each coordinate.")
    square = call(secure_multiplication(), "square", a=gaps, b=gaps, bits=bits)
    squares = square.output(FELIX).called("q", "The square of each gap.")

    note = "An encryption of the squared distance."
    return Protocol(
        name="squared-distance",
        summary="the squared distance between two encrypted points, encrypted",
        rounds=[square],
        outputs=[Output(squares.sum(), ideal=sum_of_squares, of=[x, y], note=note)],
        needs=[pk.needs(plaintext_bits=2 * bits + derive(int.bit_length, n))],
        lesson=LESSON,
    )


def sum_of_squares(x: Ints, y: Ints) -> Ints:
    return [sum((x_i - y_i) ** 2 for x_i, y_i in zip(x, y, strict=True))]
