"""Errors that a user can cause and cure. Their messages name the file or setting, and the cause."""

from flow.filesystems.passwords import without_passwords


class GlyphflowError(Exception):
    """Base of every expected failure. The command line prints it without a traceback."""

    def __str__(self) -> str:
        """The message, less the password of any URL that it quotes."""
        return without_passwords(super().__str__())


class UsageError(GlyphflowError):
    """The arguments make no sense, whatever is on disk."""


class ConfigError(GlyphflowError):
    """A setting, or a model that a setting names, is wrong."""


class QueryError(UsageError):
    """A query is empty, malformed or too long."""


class SourceError(GlyphflowError):
    """An image, a video or a text input cannot be found or read."""


class StoreError(GlyphflowError):
    """A store is missing, damaged, incompatible or cannot be written."""
