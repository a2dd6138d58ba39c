"""A scalar product with no encryption, which leaks.

This is the core of the paper's protocol. The paper also blinds the sums in groups, which the
differences within a group undo.
"""

from blindchi.spec import (
    CAROL,
    FELIX,
    Carol,
    Felix,
    Ints,
    Lesson,
    Message,
    Output,
    Plain,
    Protocol,
    Public,
    Sent,
    derive,
    parameter,
)
from blindchi.spec.protocols.textbook._common import dot

PRIME = 65521

LESSON = Lesson(
    problem="Carol and Felix each have a list of 0s and 1s. Carol wants the scalar product c·f: "
    "the number of rows where both have a 1. She should learn nothing else of his list, and he "
    "nothing of hers.",
    idea="There is no encryption. Carol hides her n entries under n/2 random numbers, mixed by a "
    "public table M. Felix sends n/2 sums of his entries, with which she takes the hiding off "
    "again. The hope is that n/2 equations cannot give away n unknowns.",
    source="Jaideep Vaidya and Chris Clifton, “Privacy Preserving Association Rule Mining in "
    "Vertically Partitioned Data”, KDD 2002. The attack is by Goethals, Laur, Lipmaa and "
    "Mielikäinen",
    examples=[{"c": [1, 0, 1, 1], "f": [0, 1, 1, 1]}],
    flaw="Too few equations still say something, and here the unknowns are only 0 or 1. The sums "
    "depend on Felix's list alone, with nothing random in them. Carol tries each possible list "
    "until one gives those sums.\n\n"
    "Felix reads her list too, since n/2 random numbers cannot hide n entries. With four entries, "
    "the rows of M are (2, 4), (3, 9), (4, 16) and (5, 25). He mixes the hidden entries h so that "
    "those rows cancel, and her random numbers go with them. Mod p:\n\n"
    "    6·h[0] − 8·h[1] + 3·h[2] = 6·c[0] − 8·c[1] + 3·c[2]\n"
    "    5·h[0] − 5·h[1] + h[3] = 5·c[0] − 5·c[1] + c[3]\n\n"
    "For her list 1, 0, 1, 1 he gets 9 and 6, whatever she drew. Only 6 + 3 makes 9, so it begins "
    "1, 0, 1. Then 6 = 5 + c[3] gives him the last entry.",
    repair="Encrypt Carol's list, so that Felix can test no guess at it. He then needs to send no "
    "sums, as he can work out c·f under the encryption. The one number that she reads has a "
    "random one taken from it, so it looks the same whatever his list is. If she is to have c·f "
    "itself, he then tells her that random number.",
    repaired="scalar-product",
    questions=[
        (
            "With four entries, Felix finds that 6·h[0] − 8·h[1] + 3·h[2] is −5. How does Carol's "
            "list begin?",
            "0, 1, 1, as only −8 + 3 makes −5.",
        ),
        (
            "Would it help Carol to draw larger random numbers?",
            "No. They cancel out of his mix, whatever they are.",
        ),
    ],
)


class Hidden(Message):
    """Carol adds a different mix of her random numbers to each entry, and sends the results as
    they are."""

    hidden: Sent[Plain[Carol]]


class Sums(Message):
    """Felix's scalar product with the hidden list is c·f plus an error. His sums tell Carol how
    much of each random number is in that error."""

    sums: Sent[Plain[Felix]]
    total: Sent[Plain[Felix]]


def vaidya_clifton() -> Protocol:
    n = parameter("n", least=2, most=100, note="How many entries each list has.")
    c = CAROL.input("c", n, note="Carol's list.")
    f = FELIX.input("f", n, note="Felix's list.")
    p = parameter("p", least=101, default=PRIME, tuning=True, note="A prime. Sums are taken mod p.")
    half = derive(half_of, n)
    M: Public[list[Ints]] = derive(matrix, n, p)
    M.called("M", "A public table of numbers, with n rows and n/2 columns.")

    R = CAROL.uniform("R", below=p, count=half, note="Carol's n/2 random numbers.")
    hidden = (c + CAROL.compute(mix, M, R).vector(n)) % p
    one = Hidden(hidden=hidden.within(0, p - 1))

    total = FELIX.compute(dot, one.hidden, f).vector(1) % p
    sums = FELIX.compute(column_sums, M, f).vector(half) % p
    two = Sums(sums=sums.within(0, p - 1), total=total.within(0, p - 1))

    error = CAROL.compute(dot, R, two.sums).vector(1).called("error", "What R added to the total.")
    note = "c·f: the number of rows where both have a 1."
    return Protocol(
        name="vaidya-clifton",
        summary="a scalar product hidden by too few random numbers",
        rounds=[one, two],
        outputs=[Output((two.total - error) % p, ideal=dot, of=[c, f], note=note)],
        leaks="each party can test any guess at the other's list. Use scalar-product",
        lesson=LESSON,
    )


def half_of(n: int) -> int:
    return n // 2


def matrix(n: int, p: int) -> list[Ints]:
    """Row i holds the powers of i + 2, so that no column is a mix of the others."""
    return [[pow(i + 2, j + 1, p) for j in range(n // 2)] for i in range(n)]


def mix(M: list[Ints], R: Ints) -> Ints:
    """For each row of M, its scalar product with R."""
    return [dot(row, R)[0] for row in M]


def column_sums(M: list[Ints], f: Ints) -> Ints:
    """For each column of M, its scalar product with f."""
    return [dot(column, f)[0] for column in zip(*M, strict=True)]
