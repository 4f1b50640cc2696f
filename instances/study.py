"""An instance as it was read."""

from typing import Any, NamedTuple

from sscflp.model import Instance


class Study(NamedTuple):
    instance: Instance
    stored: dict[str, Any]  # what its own table of settings says, and no option has made idle
