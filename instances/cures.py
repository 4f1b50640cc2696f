"""Bad input that flags would cure."""

from collections.abc import Iterable, Sequence

from sscflp.model import InputError

# These stand in a cure for what only the user knows.
BLANKS = HEADER, FILE, NAME, RATE = "HEADER", "FILE", "NAME", "RATE"

Cure = Sequence[str]  # a flag, and its value if it takes one


class CurableError(InputError):
    """The command line adds the `cures` to its own arguments, for the user to paste."""

    def __init__(self, message: str, cures: Iterable[Cure] = ()) -> None:
        super().__init__(message)
        self.cures = list(cures)


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")
