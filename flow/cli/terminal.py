"""The two consoles, and text that is safe to show on them."""

from rich.console import Console

from flow.text.plaintext import plain

__all__ = ["err", "out", "plain", "warn"]

out = Console(markup=False, emoji=False, highlight=False)
err = Console(markup=False, emoji=False, highlight=False, stderr=True)


def warn(message: object) -> None:
    """Print one warning to stderr."""
    err.print(f"warning: {plain(message)}", style="yellow", soft_wrap=True)
