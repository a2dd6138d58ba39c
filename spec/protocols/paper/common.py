"""What the paper's two protocols and their repairs share: round 1, D, and the last formula.

            c = 0   c = 1
    f = 0     A       B        s = Σc = B + D
    f = 1     C       D        t = Σf = C + D

The paper's fractions are residues mod N. Here inv(0) = 0, which gives a constant column χ² = 0.
"""

from fractions import Fraction

from blindchi.spec import (
    CAROL,
    FELIX,
    Carol,
    Cipher,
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
from blindchi.spec.protocols.chi_squared import chi_squared

Pk = Key[Carol]


class Labels(Message):
    """Carol encrypts each label, so that Felix can count with them. She also sends s / (n − s).
    That is her factor of the third term of χ², which Felix will multiply by his own."""

    rows: Sent[Fresh[Carol, Pk]]
    ratio: Sent[Fresh[Carol, Pk]]


class FiveQuotients(Message):
    """Carol squares the masked count, and divides by her own totals. Felix could do neither under
    the encryption. She sends each piece that he needs to take his mask out again."""

    e1: Sent[Fresh[Carol, Pk]]
    e2: Sent[Fresh[Carol, Pk]]
    e3: Sent[Fresh[Carol, Pk]]
    e4: Sent[Fresh[Carol, Pk]]
    e5: Sent[Fresh[Carol, Pk]]


n = parameter("n", note="How many rows there are: one for each person.")
c = CAROL.input("c", n, note="Carol's labels: a 0 or a 1 for each person.")
f = FELIX.input("f", n, note="Felix's column: a 0 or a 1 for each person.")
s = c.sum().called("s", "How many 1s Carol has.")
t = f.sum().called("t", "How many 1s Felix has.")

pk = Key(CAROL)
enc, inv, N = pk.encrypt, pk.inverse, pk.modulus
alpha = inv(s * (n - s)).called("α", "1 over the product of her two totals.")
gamma = inv(n - s).called("γ", "1 over her number of 0s.")

one = Labels(rows=enc(c), ratio=enc(s * gamma))
D = combine(one.rows.times(f, bits=1)).within(0, n)  # ⊕ f_i ⊗ Enc(c_i)
D.called("D", "The number of rows where both have a 1.")


def five_quotients(blinded: Cipher[Carol, Pk]) -> FiveQuotients:
    """Round 3 of the paper's alternative protocol, and of both repairs."""
    y = pk.decrypt(blinded).called("y", "The count under its mask.")
    return FiveQuotients(
        e1=enc(alpha * y**2), e2=enc(alpha * y), e3=enc(gamma * y), e4=enc(alpha), e5=enc(gamma)
    )


def statistic(U: Cipher[Felix, Pk], V: Cipher[Felix, Pk]) -> Cipher[Felix, Pk]:
    """Enc(χ²), from U = Enc(αD²) and V = Enc(γD): round 4, step 2."""
    U.called("U", "α·D². Solve the formula of round 2 for D in terms of y and r, and square it.")
    V.called("V", "γ·D, with the same for D, not squared.")
    chi2 = n**3 * inv(t * (n - t)) * U + n * t * inv(n - t) * one.ratio + -2 * n**2 * inv(n - t) * V
    return chi2.encodes(residue, N)


def protocol(
    name: str,
    summary: str,
    rounds: list[Message],
    result: Cipher[Carol, Pk],
    lesson: Lesson,
    leaks: str = "",
) -> Protocol:
    """Close a protocol with Carol's local computation."""
    chi2 = CAROL.compute(reconstruct, pk.decrypt(result), N, n)
    return Protocol(
        name=name,
        summary=summary,
        gives="each column's exact χ², which nearly always fixes its 2×2 table of counts",
        rounds=rounds,
        outputs=[Output(chi2, ideal=chi_squared, of=[c, f], note="χ² of the two columns.")],
        needs=[pk.needs(plaintext_bits=derive(bits_to_reconstruct, n))],
        leaks=leaks,
        lesson=lesson,
    )


def residue(value: Fraction, N: int) -> Ints:
    return [value.numerator * pow(value.denominator, -1, N) % N]


def reconstruct(residues: Ints, N: int, n: int) -> Fraction:
    """The fraction a / b that a number x mod N stands for: small a and b with b·x = a mod N.

    Euclid's algorithm finds it. χ² ≤ n, and its denominator divides s(n − s)t(n − t) ≤ n⁴/16.
    One such fraction at most has a given residue when N > 2 · n⁵/16 · n⁴/16.
    """
    (previous, top), (earlier, bottom) = (N, residues[0]), (0, 1)
    while top > n**5 // 16:
        quotient = previous // top
        previous, top = top, previous - quotient * top
        earlier, bottom = bottom, earlier - quotient * bottom
    if not 0 < bottom <= max(1, n**4 // 16) or top > n * bottom:
        raise ValueError("the result is no χ² of n rows")
    return Fraction(top, bottom)


def bits_to_reconstruct(n: int) -> int:
    return (n**9 // 128).bit_length()
