"""Small discrete logarithms, by baby steps and giant steps."""

from blindchi.backends.arithmetic.ristretto import elements
from blindchi.backends.arithmetic.ristretto.elements import GENERATOR, IDENTITY, Elements, cut


class Logarithms:
    """Its table of baby steps doubles each time that the giant steps have cost as much."""

    def __init__(self, bits: int) -> None:
        self._limit = 1 << bits
        self._baby_steps = {IDENTITY: 0}

    def of(self, targets: Elements) -> list[int] | None:
        """Each m with m·G = target, or None if any is 2^bits or more."""
        baby_steps = self._baby_steps
        giant_step = _multiple(len(baby_steps))
        points = cut(targets.encode())
        logarithms = [0] * len(points)
        places = [*range(len(points))]
        passed = work = 0
        while passed < self._limit:
            for place, point in zip(places, points, strict=True):
                logarithms[place] = passed + baby_steps.get(point, 0)
            unsolved = [k for k, point in enumerate(points) if point not in baby_steps]
            if not unsolved:
                return logarithms if max(logarithms, default=0) < self._limit else None
            places = [places[k] for k in unsolved]
            targets = targets.take(unsolved) - giant_step.take([0] * len(unsolved))
            points = cut(targets.encode())
            passed += len(baby_steps)
            work += len(unsolved)
            if work >= len(baby_steps):
                # A new table, as another thread may be reading the old one.
                baby_steps = self._baby_steps = _doubled(baby_steps, giant_step)
                giant_step += giant_step
                work = 0
        return None


def _multiple(scalar: int) -> Elements:
    return elements().multiples(GENERATOR, [scalar])


def _doubled(baby_steps: dict[bytes, int], giant_step: Elements) -> dict[bytes, int]:
    size = len(baby_steps)
    later = elements().decode(b"".join(baby_steps)) + giant_step.take([0] * size)
    return baby_steps | dict(zip(cut(later.encode()), range(size, 2 * size), strict=True))
