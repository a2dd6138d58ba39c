"""What the report's terms mean, each with a yardstick."""

from blindchi._results.findings import Findings

SLIGHT = 0.01
"""A gain below this, in AUC or as a share of the variance."""

_STRENGTHS = {"strong": 0.5, "moderate": 0.3, "weak": 0.1}
"""Cohen's (1988), for a correlation."""

_YARDSTICK = "As a rough guide, 0.1 is weak, 0.3 is moderate and 0.5 is strong."
_RANGE = (
    "A range allows for the luck of the sample, 19 times in 20, and for not knowing which of a "
    "column's values matter. A real model may still gain more or less."
)
_AUC = (
    "AUC says how well a model ranks. Take one row of each class at random: it is how often the "
    "model puts them in the right order. 0.5 is a coin toss and 1 is perfect. As a rough guide, a "
    "gain below 0.01 is slight, and one above 0.05 is large."
)
_VARIANCE = (
    "Variance is how much the label differs from row to row. A model that explains 100% of it "
    "predicts every row exactly. As a rough guide, below 1% is slight, and above 10% is large."
)
_CRAMERS_V = (
    "The strength of a column's link with the label is Cramér's V. It runs from 0 (none) to 1 (one "
    f"fixes the other). {_YARDSTICK}"
)
_CONFIDENCE = (
    "Only the highest confidence that each column reaches was revealed. A useless column reaches "
    "95% once in 20 tries, and 99.9% once in 1,000."
)
_P = (
    "p is how often a useless column would score this well by chance: 0.05 is once in 20 tries, "
    "and 1e-06 is once in a million."
)
_EPSILON = (
    "Felix hides each person's values by changing some at random. Epsilon (ε) limits what that "
    "gives away, and a smaller ε is more private. A yes-or-no value stays true 52% of the time at "
    "ε = 0.1, 73% at ε = 1 and 99% at ε = 5. The ε of all the copies add up."
)
_NOISY_COUNTS = (
    "Felix hides each person's values by adding a random number to every count. Epsilon (ε) limits "
    "what the counts give away of any one person, and a smaller ε is more private."
)


def strength(effect: float) -> str:
    return next((word for word, least in _STRENGTHS.items() if effect >= least), "very weak")


def of_worth(found: Findings) -> str:
    if found.has_worth:
        return f"{_VARIANCE if found.is_numeric else _AUC} {_RANGE}"
    return of_strength(found)


def of_noise(found: Findings) -> str:
    if found.noise:
        return _NOISY_COUNTS
    is_effect_new = found.has_worth or not found.to_buy
    return f"{_EPSILON} {of_strength(found)}" if found.has_p and is_effect_new else _EPSILON


def of_strength(found: Findings) -> str:
    if not found.has_p:
        return _CRAMERS_V if found.has_ladder else ""
    target = "what Carol's model leaves unexplained" if found.has_model else "the label"
    return (
        f"The effect is the strength of a column's link with {target}, less what chance would "
        f"give. It runs from 0 (none) to 1 (one fixes the other). {_YARDSTICK}"
    )


def of_scores(found: Findings) -> list[str]:
    """The table's headings and remarks."""
    if not found.has_p:
        revealed = "Only the highest rung that each column reaches was revealed."
        return [
            f"{revealed if found.has_ladder else _CONFIDENCE} Ties are in Felix's order.",
            "The deciding p is the most often that chance would do as well, allowing for the "
            "number of scores. A column is significant if it is at most 0.05, or once in 20.",
            "Levels are a column's distinct values or bins. dof, the degrees of freedom, grows "
            "with them.",
        ]
    score, raw = ("F", "η") if found.is_numeric else ("χ²", "Cramér's V")
    notes = [
        f"{_P} Among many useless columns some will be lucky, so the deciding p allows for the "
        "number of scores. A column is significant if that is at most 0.05. By this rule, the "
        "chance of calling any useless column significant is about 5%, or less.",
        f"Levels are a column's distinct values or bins. {score} is the test's own figure, and dof "
        f"its degrees of freedom. {raw} is the effect before chance is taken out.",
    ]
    if found.noise:
        notes.append(
            "χ² here allows for the noise, and so is usually smaller than the true table's. Where "
            f"the noise outweighs the counts, {raw} is a wild guess, and the effect is 0 unless "
            "the column stands out."
        )
    if any(own.pooled_levels or own.unreliable for own in found.features):
        notes.append(
            f"A few rows in a rare value can fake a link. p allows for that, but {score}, {raw} "
            "and the effect do not, so they may mislead beside a remark or “cannot tell”."
        )
    if any(own.pooled_levels for own in found.features):
        notes.append("A pooled column was scored again with its rare values merged.")
    return notes
