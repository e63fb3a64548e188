"""What a process said before it crashed or hung, kept where the user of a cluster can get at it."""

import hashlib
import tempfile
from collections.abc import Iterator
from contextlib import suppress

from flow.errors import StoreError
from flow.filesystems.passwords import without_passwords
from flow.store.files import Files, open_files
from flow.store.manifest import generations


def keep_log(store: str, subject: str, log: bytes) -> str:
    """Store a log over the last one on its subject, and return the end of a message that names it.

    It goes to a temporary file where there is no store yet, or no room in it.
    """
    if not log.strip():
        return ""
    title = subject.encode(errors="surrogateescape")
    log = without_passwords(log.decode("latin-1")).encode("latin-1")  # a library may quote one
    name, data = f"logs/{hashlib.sha256(title).hexdigest()[:16]}.log", b"%b\n%b" % (title, log)
    with suppress(StoreError):
        if generations(files := open_files(store)):
            files.write(name, data)
            return f"; see {files.path(name)}"
    with suppress(OSError):
        with tempfile.NamedTemporaryFile(prefix="glyphflow-", suffix=".log", delete=False) as file:
            file.write(data)
        return f"; see {file.name}"
    return ""


def log_subjects(files: Files) -> Iterator[tuple[str, str]]:
    """The name of each stored log, and the source or stage that it is about."""
    for name in (f"logs/{name}" for name in files.names("logs")):
        title = (files.read(name) or b"").partition(b"\n")[0]
        yield name, without_passwords(title.decode(errors="surrogateescape"))
