"""Print every setting with its default and comment: ``python -m flow.config > config.toml``."""

import ast
import inspect
import json
import textwrap
from collections.abc import Iterator
from itertools import pairwise

from flow.config import Settings
from flow.config.section import Section

# Their defaults have changed since the first release, so stating one would be a new request.
_UNSTATED = {"block_seconds"}


def _comment(text: str | None) -> list[str]:
    return textwrap.wrap(
        " ".join((text or "").split()), 100, initial_indent="# ", subsequent_indent="# "
    )


def _docstrings(section: Section) -> dict[str, str]:
    """The string under each field. Pydantic can collect these, but at every command's start."""
    (definition,) = ast.parse(inspect.getsource(type(section))).body
    assert isinstance(definition, ast.ClassDef)
    return {
        ast.unparse(field.target): ast.literal_eval(below.value)
        for field, below in pairwise(definition.body)
        if isinstance(field, ast.AnnAssign) and isinstance(below, ast.Expr)
    }


def _rows(section: Section) -> Iterator[str]:
    comments = _docstrings(section)
    for name in type(section).model_fields:
        value = getattr(section, name)
        if isinstance(value, Section):
            yield from ["", *_comment(value.__doc__), f"[{name}]", *_rows(value)]
        else:
            row = f"{'# ' * (name in _UNSTATED)}{name} = {json.dumps(value)}"
            yield from [*_comment(comments.get(name)), row]


def default_toml() -> str:
    """The text of the `config.toml` at the root of the project."""
    return "\n".join([*_comment(Settings.__doc__), "", *_rows(Settings()), ""])


if __name__ == "__main__":
    print(default_toml(), end="")
