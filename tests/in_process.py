"""The `glyphflow` fixture without a process of its own, for modules that import it from here."""

import gc
import sys
from subprocess import CompletedProcess

import pytest

from flow.cli import main


@pytest.fixture
def glyphflow(capsys, monkeypatch):
    """Run the command's `main`, and check its exit status. That spares a second of start-up."""

    def run(*arguments, status=0, cwd=None):
        thresholds, found = gc.get_threshold(), 0
        capsys.readouterr()
        with monkeypatch.context() as patch:
            patch.setattr(sys, "argv", ["glyphflow", *map(str, arguments)])
            patch.chdir(cwd or ".")
            try:
                main()
            except SystemExit as end:
                found = end.code or 0
            finally:
                gc.set_threshold(*thresholds)
        done = CompletedProcess(arguments, found, *capsys.readouterr())
        assert done.returncode == status, done.stderr
        return done

    return run
