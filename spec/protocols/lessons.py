"""What lessons say of the protocols that score. The notes on single steps are beside those."""

import attrs

from blindchi.spec import Lesson

_PAPER = (
    "Vanishree Rao, Yunhui Long, Hoda Eldardiry, Shantanu Rane, Ryan A. Rossi and Frank "
    "Torres, “Secure Two-Party Feature Selection”"
)
_DATA = (
    "Carol has a label for each of some people, such as who quit her gym. Felix has a column of "
    "facts about the same people. Before she buys it, she wants to know if it predicts her label."
)
_CHI_SQUARED = (
    "χ² (“chi-squared”) measures that: it is 0 if the two are unrelated, and grows as they go "
    "together."
)
_FORMULA = (
    "χ² follows from three counts in the n rows: Carol's number of 1s, s; Felix's, t; and D, the "
    "rows where both have a 1. Multiplied out, it has three terms:\n\n"
    "    χ² = n·(n·D − s·t)² / (s·(n − s)·t·(n − t))\n"
    "    = n³ / (t·(n − t)) × D² / (s·(n − s))\n"
    "    − 2·n² / (n − t) × D / (n − s)\n"
    "    + n·t / (n − t) × s / (n − s)\n\n"
    "In each term Felix knows the factor on the left, so he needs the one on the right encrypted. "
    "Carol can send him the third. For the others he gets D under her encryption, but cannot "
    "multiply two ciphertexts. So he masks D, has Carol square and divide, and takes the mask out "
    "again. Mod N, to divide by x is to multiply by a number inv(x), so a fraction looks like a "
    "large whole number until the last step."
)
_CELLS = (
    "Number Felix's values i = 0, 1, … and Carol's classes j = 0, 1, …. Let O_ij count the rows "
    "with value i and class j. Felix knows R_i, the rows with value i, and Carol knows C_j, the "
    "rows in class j. With Σ for the sum over every i and j:\n\n"
    "    χ² = n·(Σ O_ij² / (R_i·C_j) − 1)\n\n"
    "For c=0,0,0,0,1,1 and f=0,0,0,1,1,1 the table O is [3, 0], [1, 2], with a list for each "
    "value. R is 3, 3 and C is 4, 2, so χ² = 6·(9/12 + 0/6 + 1/12 + 4/6 − 1) = 3.\n\n"
    "The encryption cannot divide, so each party multiplies by a weight instead: Felix by u_i, "
    "about 2^b / R_i, and Carol by v_j, about 2^b / C_j. Felix gets the counts under her "
    "encryption, but cannot square them. So he adds a mask m_ij to each, and she reads y_ij = O_ij "
    "+ m_ij. Then\n\n"
    "    X = Σ u_i·v_j·O_ij² = Σ u_i·v_j·(y_ij − m_ij)²\n"
    "    = Σ u_i × v_j·y_ij²\n"
    "    + Σ −2·u_i·m_ij × v_j·y_ij\n"
    "    + Σ u_i·m_ij² × v_j\n\n"
    "Felix knows each factor on the left, and Carol sends him each one on the right, encrypted. X "
    "is about (1 + χ²/n)·2^(2·b)."
)
_COMPARISON = (
    "That leaves Felix with X, encrypted. Let T be the threshold on the same scale. He picks a "
    "mask ρ, and Carol reads Z = X + ρ, while he works out A = T + ρ. So χ² reaches the threshold "
    "just if Z ≥ A. To save work they drop the lowest d binary digits of both, and from here Z "
    "and A mean the shortened numbers. That can turn a narrow miss into a tie, which passes, and "
    "`resolution` says how narrow. They compare the lowest M digits that are left, as the "
    "millionaires do. Let Z_top and A_top be the next digit up from those.\n\n"
    "No higher digit matters. With two classes χ² is at most n, so X and T lie between about 1 and "
    "2 times 2^(2·b), and Z and A differ by less than 2^M. If Z_top = A_top, then Z ≥ A just if "
    "her M digits are not less than his. If the two differ, the larger number has just rolled "
    "over, and has the smaller low digits. Then Z ≥ A just if hers are less. With M = 3, Z = 9 is "
    "1 001 in binary, and A = 6 is 0 110: her 001 is less than his 110, and Z is the larger.\n\n"
    "Felix turns the question round if A_top is 1. So her count of zeros, e, is:\n\n"
    "    Z_top = 0, A_top = 0: e is 1 if hers are less, so if Z < A\n"
    "    Z_top = 1, A_top = 1: e is 1 if hers are not less, so if Z ≥ A\n"
    "    Z_top = 1, A_top = 0: e is 1 if hers are less, so if Z ≥ A\n"
    "    Z_top = 0, A_top = 1: e is 1 if hers are not less, so if Z < A\n\n"
    "In all four cases, Z ≥ A just if e = Z_top."
)
_SHARES = (
    "Take two classes. Carol's number for a row is 1 if it is in class 0, and 0 if not, and T is "
    "their total. For each value i of Felix's, R_i counts the rows that have it, and S_i is the "
    "sum of her numbers over those rows. With Σ for the sum over every i:\n\n"
    "    χ² = n²·(Σ S_i² / R_i − T² / n) / (T·(n − T))\n\n"
    "They split each S into two random shares below t: her y and his m, with y − m = S mod t. As S "
    "is below t/2, the sum m + S has wrapped around t just if y < t/2 and m ≥ t/2, and each can "
    "check their own half of that. Let y′ be y + t if y < t/2, and y if not. Let β be 1 if m ≥ "
    "t/2, and 0 if not. Then S is y′ − m if β is 1, and y − m if it is 0, so\n\n"
    "    S² = y² × 1 + (y′² − y²) × β + y × −2·m + (y′ − y) × −2·m·β + 1 × m²\n\n"
    "Each term is a number of hers times one of his. She encrypts hers. He multiplies by his, and "
    "by a weight u_i, about 2^b / R_i, as he cannot divide under the encryption."
)
_REFRESH = (
    "Felix refreshes each ciphertext that he sends, by adding new randomness to it. Then it no "
    "longer shows how it was made, and Carol can test no guess against it."
)

SECURITY = "The masks fail to hide their values at most once in 2^security runs. Real runs use 40."
PRECISION = "Noise and rounding move the score by less than 2^(2 − precision)."
PACKING = "How many rows to pack into one number. 0 means whatever is quickest."
SUMS_BY_SLOT = (
    "For each list of G, the sum of the blocks where it has the value 0, and then for any other "
    "value but the last. In the first list's sum only slot 0 is wanted, in the second's only slot "
    "1, and so on. There it counts the rows that have both the value and the class."
)
LINED_UP = (
    "The sums are taken last first, and packed, so that all their wanted slots fall on slot K − 1. "
    "That slot then holds a count O_ij. The other slots hold junk, which is secret too. Counts for "
    "the last value and the last class are not sent, as they follow from the totals."
)

# The first two have one χ², and differ in whether D = 0.
_COLUMNS = [[1, 1, 0, 0], [0, 0, 1, 1], [1, 0, 1, 0]]
_BINARY = Lesson(
    problem=f"{_DATA} {_CHI_SQUARED} She should learn χ² alone, and he nothing.",
    idea=_FORMULA,
    source=_PAPER,
    examples=[{"c": [1, 1, 0, 0], "f": column} for column in _COLUMNS],
)
_TABLES = [
    {"c": [0, 0, 0, 0, 1, 1], "f": [column], "classes": 2, "levels": [2]}
    for column in ([0, 0, 0, 1, 1, 1], [0, 1, 0, 1, 0, 1])
]
_BY_HAND = {"security": 0, "precision": 4, "packing": 2}

MULTIPLICATIVE = attrs.evolve(
    _BINARY,
    flaw="There are two leaks. 0 times any mask is 0, so Carol sees whether D is 0. And r is the "
    "only randomness in what Felix returns. A guess at his column gives her a D, and unless that "
    "is 0 she divides y by it to get r. Then she redoes his work, and sees whether she gets the "
    "very same ciphertext.",
    repair="Mask D + 1 in place of D. That is never 0, so every result is equally likely. And "
    + _REFRESH,
    repaired="multiplicative-fixed",
    questions=[
        (
            "Carol decrypts 0 in round 2. What does she learn?",
            "That D is 0: nobody has a 1 in both lists. χ² alone does not tell her that.",
        ),
        ("Would a larger N mend that?", "No. 0 times any r is 0, however large r may be."),
    ],
)
ADDITIVE = attrs.evolve(
    _BINARY,
    flaw="Round 4 decrypts to χ² and no more, but Felix builds it from Carol's own ciphertexts, "
    "and adds no randomness. She can redo his work on a guess at D and t, and see whether she gets "
    "the very same ciphertext.",
    repair=_REFRESH,
    repaired="additive-fixed",
    questions=[
        (
            "Why does round 2 show nothing here, even when D is 0?",
            "Felix adds r, where he multiplied by it before. Whatever D is, D + r is equally "
            "likely to be any number mod N.",
        ),
        (
            "Round 4 decrypts to χ² and no more. So where is the leak?",
            "In the ciphertext itself. Felix made it from Carol's own with nothing new, so she "
            "can make it again from a right guess.",
        ),
    ],
)
REPAIRED = attrs.evolve(
    _BINARY,
    source=f"A repair of the protocol in {_PAPER}",
    questions=[
        (
            "Round 4 has no mask. Why is that safe?",
            "It holds χ², which is Carol's output, and it is refreshed. So a simulator can make "
            "it by encrypting her output.",
        ),
        (
            "Carol has 1,0,0,0, and learns that χ² is 4. What does that tell her of Felix's "
            "column?",
            "That it is 1,0,0,0 or 0,1,1,1. The proof says that she learns only the output, and "
            "not that the output is harmless.",
        ),
    ],
)

COUNTS = Lesson(
    problem=f"{_DATA} Here she gets a table of counts: for each value in his column, how many "
    "people with that value are in each class of hers. She should learn no more, and he nothing.",
    idea="Carol encrypts a 1 for each person who is in a class, and a 0 for the others. Felix adds "
    "those up over the people who have each value, which counts them.",
    examples=_TABLES,
    questions=[
        (
            "Why does Felix send no count for his last value?",
            "Carol knows how many are in each class, so she can subtract the other counts from "
            "that.",
        ),
        (
            "The counts have no mask. Why is that no leak?",
            "They are her output. A protocol leaks only if it tells more than that.",
        ),
    ],
)
CONTINGENCY = Lesson(
    problem=f"{_DATA} {_CHI_SQUARED} She should learn each column's χ² alone, and he nothing. "
    "There may be many columns, and many values and classes.",
    idea=_CELLS,
    source=f"After the alternative protocol in {_PAPER}",
    examples=_TABLES,
    by_hand=_BY_HAND,
    questions=[
        (
            "Only one slot of round 2 is used. Why does every slot get a mask?",
            "The others hold sums of Carol's labels that Felix's values picked out. Unmasked, "
            "they would tell her of those values.",
        ),
        (
            "Why does Felix add noise to X?",
            "His weights are rounded, and the rounding depends on his totals R_i. The last digits "
            "of an exact X could give those away.",
        ),
    ],
)
LEVEL = Lesson(
    problem=f"{_DATA} {_CHI_SQUARED} But an exact χ² says a lot about his column. Here she learns "
    "only whether it reaches an agreed threshold, and he learns nothing.",
    idea=f"{_CELLS}\n\n{_COMPARISON}",
    source=f"After the alternative protocol in {_PAPER}. The comparison is Damgård, Geisler and "
    "Krøigaard's",
    examples=[{**example, "thresholds": [2]} for example in _TABLES],
    by_hand={**_BY_HAND, "resolution": 1},
    questions=[
        (
            "Carol has Z_top = 1, and counts no zero. Is the threshold reached?",
            "No. It is reached just if e = Z_top, and here e is 0.",
        ),
        (
            "Why does Felix shuffle the tests?",
            "The place of the 0 would show the highest digit at which Z and A differ, and so how "
            "near χ² is to the threshold.",
        ),
    ],
)
SHARES = Lesson(
    problem=f"{_DATA} {_CHI_SQUARED} She should learn each column's χ² alone, and he nothing. In "
    "place of labels she may use other numbers, such as how wrong her own predictions were.",
    idea=_SHARES,
    source=f"After the alternative protocol in {_PAPER}",
    examples=[{**example, "c": [example["c"]]} for example in _TABLES],
    by_hand={"security": 0, "precision": 0},
    questions=[
        (
            "With t = 16, Carol's share is 1 and Felix's is 14. What is the sum S?",
            "1 − 14 is 3 mod 16. It wrapped, so y′ = 17, β = 1, and S = 17 − 14.",
        ),
        (
            "Why must t be over twice any sum?",
            "Then a sum has wrapped just if her share is in the lower half and his in the upper, "
            "and each can check their part alone.",
        ),
    ],
)
PRIVATE = Lesson(
    problem=f"{_DATA} But Felix does not trust her to follow the rules. Whatever she sends, she "
    "should learn no more than a table of counts with noise on each, and he nothing.",
    idea="A Carol who encrypted 1, 2, 4, 8 and so on in place of labels could read a whole column "
    "from one count. So she proves that each ciphertext holds 0 or 1, without showing which. "
    "Then one person can move a count by only 1, and the noise hides that.",
    source="The noise is from Clément Canonne, Gautam Kamath and Thomas Steinke, “The Discrete "
    "Gaussian for Differential Privacy”, NeurIPS 2020",
    examples=[{**example, "classes": 2, "variance": 2} for example in _TABLES],
    questions=[
        (
            "Carol encrypts 1, 2, 4 and so on, in place of labels. What does she get?",
            "A refusal. She cannot prove that a 2 is 0 or 1, and Felix checks every proof before "
            "he answers.",
        ),
        (
            "Carol puts one person alone in a class, and her proofs pass. What protects that "
            "person?",
            "The noise. That person's value moves a count by 1. A real run has noise of about 6 "
            "or more, which hides that, though this page's is too small to. If she could ask "
            "again and again she would average it away, so Felix limits how often she may.",
        ),
    ],
)
