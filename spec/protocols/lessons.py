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
    "χ² follows from three counts: Carol's number of 1s, s; Felix's, t; and D, the rows where both "
    "have a 1. For n rows it is n·(n·D − s·t)² / (s·(n − s)·t·(n − t)). Multiplied out, that has "
    "three terms: one with D², one with D, and one with neither. Felix gets D under Carol's "
    "encryption, but cannot multiply two ciphertexts. So he masks D, has Carol do the squaring, "
    "and takes the mask out again."
)
_CELLS = (
    "χ² is a weighted sum of squared counts, one count for each pair of a value of his and a class "
    "of hers. Felix gets those counts under Carol's encryption, but cannot square them. So he "
    "masks them, has Carol square them, and takes the masks out again under the encryption."
)
_REFRESH = (
    "Felix refreshes each ciphertext that he sends, by adding new randomness to it. Then it no "
    "longer shows how it was made, and Carol can test no guess against it."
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
    {"c": [1, 1, 0, 0], "f": [column], "classes": 2, "levels": [2]} for column in _COLUMNS[1:]
]

MULTIPLICATIVE = attrs.evolve(
    _BINARY,
    flaw="There are two leaks. 0 times any mask is 0, so Carol sees whether D is 0. And r is the "
    "only randomness in what Felix returns. A guess at his column gives her a D, and unless that "
    "is 0 she divides y by it to get r. Then she redoes his work, and sees whether she gets the "
    "very same ciphertext.",
    repair="Mask D + 1 in place of D. That is never 0, so every result is equally likely. And "
    + _REFRESH,
    repaired="multiplicative-fixed",
)
ADDITIVE = attrs.evolve(
    _BINARY,
    flaw="Round 4 decrypts to χ² and no more, but Felix builds it from Carol's own ciphertexts, "
    "and adds no randomness. She can redo his work on a guess at D and t, and see whether she gets "
    "the very same ciphertext.",
    repair=_REFRESH,
    repaired="additive-fixed",
)
REPAIRED = attrs.evolve(_BINARY, source=f"A repair of the protocol in {_PAPER}")

COUNTS = Lesson(
    problem=f"{_DATA} Here she gets a table of counts: for each value in his column, how many "
    "people with that value are in each class of hers. She should learn no more, and he nothing.",
    idea="Carol encrypts a 1 for each person who is in a class, and a 0 for the others. Felix adds "
    "those up over the people who have each value, which counts them.",
    examples=_TABLES,
)
CONTINGENCY = Lesson(
    problem=f"{_DATA} {_CHI_SQUARED} She should learn each column's χ² alone, and he nothing. "
    "There may be many columns, and many values and classes.",
    idea=_CELLS,
    source=f"After the alternative protocol in {_PAPER}",
    examples=_TABLES,
)
LEVEL = Lesson(
    problem=f"{_DATA} {_CHI_SQUARED} But an exact χ² says a lot about his column. Here she learns "
    "only whether it reaches an agreed threshold, and he learns nothing.",
    idea=f"{_CELLS} That leaves him with χ², encrypted. They then compare it with the threshold "
    "bit by bit, under a mask, so that only the verdict comes out.",
    source=f"After the alternative protocol in {_PAPER}. The comparison is Damgård, Geisler and "
    "Krøigaard's",
    examples=[{**example, "thresholds": [3]} for example in _TABLES],
)
SHARES = Lesson(
    problem=f"{_DATA} {_CHI_SQUARED} She should learn each column's χ² alone, and he nothing. In "
    "place of labels she may use other numbers, such as how wrong her own predictions were.",
    idea="The score is a weighted sum of squares: for each value of his, the square of the sum of "
    "her numbers over the people who have it. They first split each sum into two random shares. "
    "Each squares their own, and the products of one with the other are done under the encryption.",
    source=f"After the alternative protocol in {_PAPER}",
    examples=[{**example, "c": [example["c"]]} for example in _TABLES],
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
)
