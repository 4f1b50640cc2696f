"""The package's exceptions."""

from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the place and the cure."""


class HaltedError(Exception):
    """Long work was given up because the search has stopped. Users never see it."""


def listing(items: Iterable[object], most: int = 10) -> str:
    """The first few items for a message, and how many more there are."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest
