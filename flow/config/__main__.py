"""Print every setting with its default and comment: ``python -m flow.config > config.toml``."""

import json
import textwrap
from collections.abc import Iterator

from flow.config import Settings
from flow.config.section import Section


def _comment(text: str | None) -> list[str]:
    return textwrap.wrap(
        " ".join((text or "").split()), 100, initial_indent="# ", subsequent_indent="# "
    )


def _rows(section: Section) -> Iterator[str]:
    for name, field in type(section).model_fields.items():
        value = getattr(section, name)
        if isinstance(value, Section):
            yield from ["", *_comment(value.__doc__), f"[{name}]", *_rows(value)]
        else:
            yield from [*_comment(field.description), f"{name} = {json.dumps(value)}"]


def default_toml() -> str:
    """The text of the `config.toml` at the root of the project."""
    return "\n".join([*_comment(Settings.__doc__), "", *_rows(Settings()), ""])


if __name__ == "__main__":
    print(default_toml(), end="")
