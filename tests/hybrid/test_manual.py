"""The examples in the Python reference run, and their assertions hold."""

import inspect
import re
from pathlib import Path

import sscflp

PAGE = Path(__file__).parents[2] / "docs" / "python.md"
TEXT = PAGE.read_text(encoding="utf-8")


def test_the_examples_run():
    examples = re.findall(r"```python\n(.*?)```", TEXT, re.DOTALL)
    assert examples
    exec(compile("\n".join(examples), PAGE.name, "exec"), {})


def test_the_table_has_every_argument_of_solve_with_its_default():
    for name, parameter in inspect.signature(sscflp.solve).parameters.items():
        if parameter.kind is parameter.KEYWORD_ONLY:
            assert f"| `{name}` | `{parameter.default!r}` |".replace("'", '"') in TEXT
