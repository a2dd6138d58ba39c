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
    rows: Sent[Fresh[Carol, Pk]]
    ratio: Sent[Fresh[Carol, Pk]]


class FiveQuotients(Message):
    e1: Sent[Fresh[Carol, Pk]]
    e2: Sent[Fresh[Carol, Pk]]
    e3: Sent[Fresh[Carol, Pk]]
    e4: Sent[Fresh[Carol, Pk]]
    e5: Sent[Fresh[Carol, Pk]]


n = parameter("n")
c, f = CAROL.input("c", n), FELIX.input("f", n)
s, t = c.sum().called("s"), f.sum().called("t")

pk = Key(CAROL)
enc, inv, N = pk.encrypt, pk.inverse, pk.modulus
alpha, gamma = inv(s * (n - s)).called("α"), inv(n - s).called("γ")

one = Labels(rows=enc(c), ratio=enc(s * gamma))
D = combine(one.rows.times(f, bits=1)).within(0, n).called("D")  # ⊕ f_i ⊗ Enc(c_i)


def five_quotients(blinded: Cipher[Carol, Pk]) -> FiveQuotients:
    """Round 3 of the paper's alternative protocol, and of both repairs."""
    y = pk.decrypt(blinded).called("y")
    return FiveQuotients(
        e1=enc(alpha * y**2), e2=enc(alpha * y), e3=enc(gamma * y), e4=enc(alpha), e5=enc(gamma)
    )


def statistic(U: Cipher[Felix, Pk], V: Cipher[Felix, Pk]) -> Cipher[Felix, Pk]:
    """Enc(χ²), from U = Enc(αD²) and V = Enc(γD): round 4, step 2."""
    U, V = U.called("U"), V.called("V")
    chi2 = n**3 * inv(t * (n - t)) * U + n * t * inv(n - t) * one.ratio + -2 * n**2 * inv(n - t) * V
    return chi2.encodes(residue, N)


def protocol(
    name: str, summary: str, rounds: list[Message], result: Cipher[Carol, Pk], leaks: str = ""
) -> Protocol:
    """Close a protocol with Carol's local computation."""
    chi2 = CAROL.compute(reconstruct, pk.decrypt(result), N, n)
    return Protocol(
        name=name,
        summary=summary,
        gives="each column's exact χ², which nearly always fixes its 2×2 table of counts",
        rounds=rounds,
        outputs=[Output(chi2, ideal=chi_squared, of=[c, f])],
        needs=[pk.needs(plaintext_bits=derive(bits_to_reconstruct, n))],
        leaks=leaks,
    )


def residue(value: Fraction, N: int) -> Ints:
    return [value.numerator * pow(value.denominator, -1, N) % N]


def reconstruct(residues: Ints, N: int, n: int) -> Fraction:
    """Find the fraction behind a residue, by Euclid's algorithm.

    χ² ≤ n, and its denominator divides s(n − s)t(n − t) ≤ n⁴/16. One such fraction at most has
    a given residue when N > 2 · n⁵/16 · n⁴/16.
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
