"""The paper's two protocols as it prints them. Both leak: see docs/security.md."""

from blindchi.spec import FELIX, Carol, Cipher, Felix, Fresh, Message, Protocol, Sent
from blindchi.spec.protocols.paper.common import (
    D,
    N,
    Pk,
    alpha,
    enc,
    five_quotients,
    gamma,
    inv,
    one,
    pk,
    protocol,
    statistic,
)


class Blinded(Message):
    count: Sent[Cipher[Felix, Pk]]


class TwoQuotients(Message):
    square: Sent[Fresh[Carol, Pk]]
    linear: Sent[Fresh[Carol, Pk]]


class Statistic(Message):
    chi2: Sent[Cipher[Felix, Pk]]


def multiplicative() -> Protocol:
    """The section "Protocol"."""
    r = FELIX.uniform("r", below=N)
    two = Blinded(count=r * D)

    y = pk.decrypt(two.count).called("y")
    three = TwoQuotients(square=enc(alpha * y**2), linear=enc(gamma * y))

    U = inv(r**2) * three.square
    V = inv(r) * three.linear
    four = Statistic(chi2=statistic(U, V))

    return protocol(
        "multiplicative",
        "the paper's main protocol, as printed",
        [one, two, three, four],
        four.chi2,
        leaks="Carol sees whether D = 0 and can test any guess of Felix's column. "
        "Use multiplicative-fixed",
    )


def additive() -> Protocol:
    """The section "Alternative Protocol". ⊕ joins ciphertexts, so r is encrypted first."""
    r = FELIX.uniform("r", below=N)
    two = Blinded(count=enc(r) + D)

    three = five_quotients(two.count)

    U = three.e1 + r**2 * three.e4 + -2 * r * three.e2
    V = three.e3 + -r * three.e5
    four = Statistic(chi2=statistic(U, V))

    return protocol(
        "additive",
        "the paper's alternative protocol, as printed",
        [one, two, three, four],
        four.chi2,
        leaks="round 4 gives Carol the count D and the total of Felix's column. Use additive-fixed",
    )
