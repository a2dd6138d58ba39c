"""Made-up data with a story."""

from collections.abc import Iterable

from blindchi.backends import SeededRandomness

Columns = dict[str, Iterable[object]]

MEMBERS = 600

SPEND = 8
LEVELS = {
    "star_sign": {"levels": [f"sign {number}" for number in range(12)]},
    "shoe_size": {"cuts": [38, 42]},
    "km_from_gym": {"cuts": [5, 10]},
    **{name: {"levels": [0, 1]} for name in ("owns_a_dog", "likes_jazz", "night_shifts")},
}
"""Felix's choices, if he is to add noise to the counts."""

STORY = f"""\
Carol runs a gym, and knows which of her {MEMBERS} members quit. Felix sells data about the same
people. Which of his columns are worth buying? Neither will show the other a row.
"""

TWIST = """\
But Carol knows who trains at night, and they are mostly those who work night shifts. With
--given trains_at_night, each column is scored by what it adds to that:
"""

MORAL = """\
The data is made up: distance, night shifts and dogs were given an effect, and the rest none.
Felix was sent only ciphertexts, and Carol none of his rows.
"""


def tables(*, binary: bool) -> tuple[Columns, Columns]:
    """Carol's table and Felix's, the same on every machine. `binary` leaves out what cannot be."""
    rng = SeededRandomness("a gym")

    def roll(sides: int) -> list[int]:
        return [rng.below(sides) for _ in range(MEMBERS)]

    km = [tenths / 10 for tenths in roll(150)]
    nights = roll(2)
    dog = roll(2)
    risks = [5 + 4 * k + 22 * n + 11 * d for k, n, d in zip(km, nights, dog, strict=True)]
    members = range(MEMBERS)
    left = [risk > luck for risk, luck in zip(risks, roll(100), strict=True)]
    carol: Columns = {"member": members, "quit": left}
    felix: Columns = {
        "member": members,
        "star_sign": [f"sign {number}" for number in roll(12)],
        "owns_a_dog": dog,
        "shoe_size": [36 + size for size in roll(10)],
        "km_from_gym": km,
        "likes_jazz": roll(2),
        "night_shifts": nights,
    }
    carol["trains_at_night"] = [
        n if luck else 1 - n for n, luck in zip(nights, roll(40), strict=True)
    ]
    carol["visits"] = [
        max(0, round(24 - k) + luck - 10) for k, luck in zip(km, roll(21), strict=True)
    ]
    if binary:
        del felix["star_sign"]
    return carol, felix
