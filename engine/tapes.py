"""A random tape: the list of a party's draws."""

from collections.abc import Iterable

from blindchi.backends import Randomness
from blindchi.engine._errors import StateError

_NO_SUCH_TAPE = "a tape is not one that its party could have drawn"


class Recorder(Randomness):
    """Passes draws through, and keeps them."""

    def __init__(self, source: Randomness) -> None:
        self._source = source
        self.tape: list[int] = []

    def below(self, bound: int) -> int:
        self.tape.append(self._source.below(bound))
        return self.tape[-1]

    def unit(self, modulus: int) -> int:
        self.tape.append(self._source.unit(modulus))
        return self.tape[-1]

    def gaussian(self, variance: int) -> int:
        self.tape.append(self._source.gaussian(variance))
        return self.tape[-1]


class Replayer(Randomness):
    """Gives recorded draws again."""

    def __init__(self, draws: Iterable[int]) -> None:
        self._draws = iter(draws)

    def below(self, bound: int) -> int:
        if not 0 <= (value := next(self._draws, -1)) < bound:
            raise StateError(_NO_SUCH_TAPE)
        return value

    def gaussian(self, variance: int) -> int:
        if (value := next(self._draws, None)) is None:
            raise StateError(_NO_SUCH_TAPE)
        return value
