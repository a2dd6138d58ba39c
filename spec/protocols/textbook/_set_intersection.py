"""Private set intersection, by evaluating an encrypted polynomial."""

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
from blindchi.spec.gadgets import blind
from blindchi.spec.protocols.textbook._common import SPARE_BITS

LESSON = Lesson(
    problem="Carol and Felix each have a set of numbers, such as their customers' IDs. Carol "
    "wants those that are in both. She must learn none of his others, and he none of hers.",
    idea="Carol writes her set as a polynomial P that is 0 just at her numbers. For each number y "
    "of his, Felix returns r·P(y) + y with a random r. That is y if she has it too, and noise if "
    "not.",
    source="Michael Freedman, Kobbi Nissim and Benny Pinkas, “Efficient Private Matching and Set "
    "Intersection”, EUROCRYPT 2004",
    examples=[
        {"c": [2, 5, 7], "f": [7, 3, 2, 9], "bits": 4},
        {"c": [2, 5, 7], "f": [1, 3, 4, 9], "bits": 4},
    ],
    questions=[
        (
            "Carol's set is 2 and 5. What is her polynomial, and what is it at 3?",
            "(x − 2)·(x − 5) = x² − 7·x + 10. At 3 it is −2, so Felix's 3 comes back as noise.",
        ),
        (
            "What would Carol learn if Felix did not shuffle?",
            "Where each common number stands in his list. If that is sorted, she learns how many "
            "of his numbers are smaller.",
        ),
    ],
)


class Polynomial(Message):
    """Carol encrypts the coefficients of her polynomial. They say all about her set, but Felix
    cannot read them."""

    coefficients: Sent[Fresh[Carol, Key[Carol]]]


class Matches(Message):
    """Evaluating a polynomial takes only sums of coefficients times known numbers, which Felix
    can do under the encryption. He shuffles the results to hide the order of his list."""

    matches: Sent[Fresh[Felix, Key[Carol]]]


def set_intersection() -> Protocol:
    m = parameter("m", most=100, note="How many numbers Carol has.")
    n = parameter("n", most=100, note="How many numbers Felix has.")
    bits = parameter("bits", default=32, most=64, note="How many binary digits a number may have.")
    c = CAROL.input("c", m, 2**bits, note="Carol's set.")
    f = FELIX.input("f", n, 2**bits, note="Felix's set.")
    pk = Key(CAROL)
    N = pk.modulus

    P = CAROL.compute(polynomial, c, N).vector(m + 1)
    P.called("P", "The coefficients of (x − c₁)·(x − c₂)·…, which is 0 just where x is in her set.")
    one = Polynomial(coefficients=pk.encrypt(P))

    y = FELIX.compute(without_repeats, f, bits).vector(n).called("y", "The numbers that he offers.")
    copies = one.coefficients.take(derive(once_for_each, m, n))
    powers_of_y = FELIX.compute(powers, y, m, N).vector(n * (m + 1))
    P_of_y = combine(copies.times(powers_of_y, bits=pk.plaintext_bits + 1, per=derive(runs, m, n)))
    P_of_y.called("P(y)", "Her polynomial at each of his numbers: 0 for those in her set.")
    r = FELIX.unit("r", N, count=n, note="A random factor for each of his numbers.")
    two = Matches(matches=blind(P_of_y, r, plus=y, shuffle=n))

    opened = pk.decrypt(two.matches).reveals(matches_and_noise, n)
    opened.called("opened", "The common numbers and some noise, in a random order.")
    both = CAROL.compute(common, c, opened)
    return Protocol(
        name="set-intersection",
        summary="the numbers that two sets have in common",
        rounds=[one, two],
        outputs=[Output(both, ideal=common, of=[c, f], note="The numbers in both sets.")],
        # Noise must almost never be one of Carol's numbers. There are up to 2^14 chances.
        needs=[pk.needs(plaintext_bits=bits + SPARE_BITS + 14)],
        lesson=LESSON,
    )


def polynomial(roots: Ints, N: int) -> Ints:
    """The coefficients of the polynomial with these roots, the constant one first."""
    product = [1]
    for root in roots:
        times_x = [0, *product]
        product = [(a - root * b) % N for a, b in zip(times_x, [*product, 0], strict=True)]
    return product


def without_repeats(numbers: Ints, bits: int) -> Ints:
    """The list, with any repeat replaced by a number too large to match. A repeat would show."""
    return [1 << bits if y in numbers[:k] else y for k, y in enumerate(numbers)]


def powers(numbers: Ints, m: int, N: int) -> Ints:
    """1, y, y² and so on for each number y: one power for each coefficient."""
    return [pow(y, exponent, N) for y in numbers for exponent in range(m + 1)]


def once_for_each(m: int, n: int) -> Ints:
    return list(range(m + 1)) * n


def runs(m: int, n: int) -> Ints:
    return [m + 1] * n


def common(ours: Ints, theirs: Ints) -> Ints:
    """The numbers that are in both lists, in rising order."""
    return sorted(set(ours) & set(theirs))


def matches_and_noise(output: Ints, n: int) -> list[int | None]:
    return [*output, *[None] * (n - len(output))]
