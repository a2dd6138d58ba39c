"""Which of several encrypted totals is the largest, by one comparison after another."""

from typing import NamedTuple

import attrs

from blindchi.spec import (
    CAROL,
    FELIX,
    Carol,
    Cipher,
    Felix,
    Fresh,
    Hint,
    Key,
    Lesson,
    Message,
    Output,
    Protocol,
    Public,
    Sent,
    SpecError,
    parameter,
)
from blindchi.spec.gadgets import compare, reveal_residue
from blindchi.spec.protocols.textbook import _argmax_steps as steps
from blindchi.spec.protocols.textbook._common import SPARE_BITS, binary

MOST_CANDIDATES = 16
MASK_BITS = SPARE_BITS + MOST_CANDIDATES.bit_length()

Pk = Key[Carol]

LESSON = Lesson(
    problem="Carol and Felix have each given a score to the same few candidates. Carol wants to "
    "know which candidate has the highest total. Nobody may learn a score, a total, or who came "
    "second.",
    idea="Felix holds the totals under Carol's encryption. Each carries its candidate's position, "
    "as a tag. The leader so far meets each next candidate, and at the end Carol reads only the "
    "winner's tag. Here is one match.\n\n"
    "Let d be the leader less the rival, and let s be 1 if d is positive and 0 if not. Then the "
    "larger of the two is the rival plus s·d. Nobody may know s, so they split it. As d lies "
    "between −2^L and 2^L, s is the binary digit for 2^L in d + 2^L. Carol sees that number only "
    "under Felix's mask ρ, as z = d + 2^L + ρ. Write top(x) for the digit for 2^L in x, and low(x) "
    "for the L digits below it. As in adding on paper, where a xor b is 1 if a and b differ and 0 "
    "if not:\n\n"
    "    top(z) = s xor top(ρ) xor carry\n"
    "    carry = 1 if low(z) < low(ρ), and 0 if not\n\n"
    "Say L = 3, d = 1 and ρ = 7. Then z = 16, and low(z) = 0 is less than low(ρ) = 7, so the carry "
    "is 1. Both tops are 0, so s must be 1.\n\n"
    "The comparison of the millionaires finds the carry. Felix's coin δ turns its question round "
    "or not. low(z) and low(ρ) could tie only if d were a multiple of 2^L, so 0, and the tags rule "
    "that out. So the coin just flips the answer. Carol's count of zeros is then e = carry xor δ, "
    "which tells her nothing. Each now has a bit:\n\n"
    "    Carol: u = top(z) xor e\n"
    "    Felix: w = top(ρ) xor δ\n\n"
    "In u xor w, the mask's digit, the carry and the coin each come twice, and cancel. That leaves "
    "s. In arithmetic, u xor w is (1 − 2·w)·u + w, so\n\n"
    "    new leader = rival + (1 − 2·w)·(u·d) + w·d\n"
    "    u·d = u·z − (2^L + ρ)·u\n\n"
    "Felix can do all that under the encryption, once Carol has sent him u and u·z encrypted.",
    source="After Zekeriya Erkin, Martin Franz, Jorge Guajardo, Stefan Katzenbeisser, Inald "
    "Lagendijk and Tomas Toft, “Privacy-Preserving Face Recognition”, PETS 2009",
    questions=[
        (
            "Carol's bit and Felix's are both 1. Who leads?",
            "The rival. The leader stays ahead just if the two bits differ.",
        ),
        (
            "What would Carol learn if Felix tossed no coin?",
            "The carry. It is 1 just if low(d + 2^L) is larger than low(z), which she knows. So "
            "she would learn something of the gap.",
        ),
    ],
)


class Scores(Message):
    """Carol encrypts her scores, so that Felix can add his."""

    scores: Sent[Fresh[Carol, Pk]]


class Gap(Message):
    """The leader meets the next candidate. Felix adds 2^L to the gap between the two, so that the
    digit for 2^L is 1 just if the gap is positive. He cannot cut a ciphertext into digits, so he
    sends it to Carol, under a mask. If there was an earlier match, he first finishes that."""

    masked: Sent[Fresh[Felix, Pk]]


class Bits(Message):
    """Adding the mask may have carried a 1 into the digit for 2^L, from the L digits below. It did
    just if those came out smaller than the mask's own. So Carol encrypts them, to be compared."""

    digits: Sent[Fresh[Carol, Pk]]


class ZeroTests(Message):
    """This is the millionaires' comparison. Felix's coin decides whether it asks “smaller?” or
    “larger?”, so Carol finds a 0 half of the time, whoever leads."""

    tests: Sent[Fresh[Felix, Pk]]


class Half(Message):
    """Carol works out her bit u, from her digit for 2^L and her count of zeros. Felix will work out
    his bit w, and the two differ just if the leader stays ahead. He cannot multiply two
    ciphertexts, so she also sends the one product that he needs."""

    bit: Sent[Fresh[Carol, Pk]]
    product: Sent[Fresh[Carol, Pk]]


class Winner(Message):
    """Felix finishes the last match, which gives him the winner's entry. He hides the total in it
    under a random multiple of the number of candidates, which leaves only the tag to be read."""

    winner: Sent[Fresh[Felix, Pk]]


class Match(NamedTuple):
    rounds: list[Message]
    winner: Cipher[Felix, Pk]
    hints: list[Hint]


def argmax(candidates: int = 3) -> Protocol:
    """It has four rounds for each comparison, and two more."""
    if not (isinstance(candidates, int) and 2 <= candidates <= MOST_CANDIDATES):
        raise SpecError(f"argmax takes from 2 to {MOST_CANDIDATES} candidates")
    k = candidates
    note = "How many binary digits a score may have."
    bits = parameter("bits", default=8, most=64, tuning=True, note=note)
    c = CAROL.input("c", k, 2**bits, note="Carol's score for each candidate.")
    f = FELIX.input("f", k, 2**bits, note="Felix's score for each candidate.")
    pk = Key(CAROL)
    L = bits + 1 + (k - 1).bit_length()
    L.called("L", "Binary digits for any entry: a score's, 1 more for a total, and those of a tag.")

    one = Scores(scores=pk.encrypt(c))

    entries = (one.scores + f) * k + FELIX.compute(steps.countdown, f).vector(k)
    note = f"An entry for each candidate: the total times {k}, plus a tag. So no two tie."
    entries.called("v", note)
    leader = entries.at(0)
    matches = []
    for place in range(1, k):
        matches.append(_match(pk, leader, entries.at(place), L, place))
        leader = matches[-1].winner

    note = f"A mask with {MASK_BITS} more binary digits than a total, which all but hides it."
    rho = FELIX.uniform("ρ", below=2 ** (L + MASK_BITS), note=note)
    last = Winner(winner=reveal_residue(leader, rho, k))

    tag = (pk.decrypt(last.winner) % k).called(
        "tag", f"The winner's tag: the remainder after dividing by {k}."
    )
    note = "The position of the highest total, counting from 0. The first wins a tie."
    return Protocol(
        name="argmax",
        summary="which candidate has the highest total score",
        rounds=[one, *(round_ for match in matches for round_ in match.rounds), last],
        outputs=[Output(k - 1 - tag, ideal=steps.best, of=[c, f], note=note)],
        needs=[pk.needs(plaintext_bits=L + MASK_BITS + k.bit_length() + 1)],
        hints=[hint for match in matches for hint in match.hints],
        lesson=attrs.evolve(_lesson(k), shown=[L]),
    )


def _lesson(k: int) -> Lesson:
    hers = ([1, 3, 0] * k)[:k]
    examples = [{"c": hers, "f": (his * k)[:k], "bits": 2} for his in ([2, 2, 3], [3, 0, 3])]
    problem = f"{LESSON.problem} This version has {k} candidates."
    return attrs.evolve(LESSON, problem=problem, examples=examples)


def _match(
    pk: Pk, leader: Cipher[Felix, Pk], rival: Cipher[Felix, Pk], L: Public[int], i: int
) -> Match:
    """The larger of two different numbers of L bits. Neither party learns which it is."""
    gap = (leader - rival).called(f"d{i}", "The gap. It is positive if the leader stays ahead.")
    note = f"A mask with {MASK_BITS} more binary digits than the gap, which all but hides it."
    rho = FELIX.uniform(f"ρ{i}", below=2 ** (L + MASK_BITS), note=note)
    one = Gap(masked=((gap + 2**L).within(1, 2 ** (L + 1) - 1) + rho).refresh())

    z = pk.decrypt(one.masked).called(f"z{i}", "The gap plus 2^L, under the mask.")
    two = Bits(digits=pk.encrypt(CAROL.compute(binary, z, L).vector(L)))

    y = FELIX.compute(binary, rho, L).vector(L).called(f"y{i}", "The low bits of the mask.")
    coin = FELIX.uniform(f"δ{i}", below=2, note="The flip: Felix's coin toss.")
    r = FELIX.unit(f"r{i}", pk.modulus, count=L, note="A random factor for each test.")
    three = ZeroTests(tests=compare(two.digits, y, r, run=L, flip=coin))

    e = pk.count_zeros(three.tests, L)
    e.called(f"e{i}", "The carry if the coin is 0, and its opposite if the coin is 1.")
    u = CAROL.compute(steps.half_of_the_sign, z, e, L).vector(1)
    u.called(f"u{i}", "Carol's bit.")
    four = Half(bit=pk.encrypt(u), product=pk.encrypt(u * z))

    w = FELIX.compute(steps.half_of_the_sign, rho, coin, L).vector(1)
    w.called(f"w{i}", "Felix's bit.")
    u_gap = four.product - four.bit * (2**L + rho)
    u_gap.called(f"g{i}", "Carol's bit times the gap: her product, with the mask taken out.")
    winner = (rival + u_gap * (1 - 2 * w) + gap * w).equals(steps.larger, leader, rival)
    note = (
        "The new leader. If Felix's bit is 0, it is the rival plus Carol's bit times the gap. If "
        "his is 1, that is taken from the whole gap. So the gap is added just if the bits differ."
    )
    winner.called(f"m{i}", note)
    return Match([one, two, three, four], winner, steps.hints_on(L, z, rho, coin))
