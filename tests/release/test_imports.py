"""Each module that a release showed is still where it was."""

from importlib.util import find_spec
from pkgutil import resolve_name

import pytest

# From the releases' manuals and `__all__` lists, and the classes that a user may have pickled.
SHOWN = {
    "flow.archive": "Archive",
    "flow.cli": "main",
    "flow.cli.terminal": "err out plain warn",
    "flow.config": "Settings load_settings",
    "flow.errors": "GlyphflowError",
    "flow.evaluation.evaluate": "Evaluation",
    "flow.lines": "Evidence Line",
    "flow.media.probe": "NotMedia Probe probe",
    "flow.pipeline.run": "Report index",
    "flow.search.hits": "Hit",
    "flow.store.reports": "RunReport",
    "flow.store.segment": "Segment SegmentInfo check_segment merge_segments write_segment",
    "flow.store.snapshot": "open_snapshot",
    "flow.store.status": "Status",
    "flow.store.tensors": "open_tensors",
}
COMMANDS = "flow flow.config training training.detector training.quick training.scripts"


@pytest.mark.parametrize("module", SHOWN)
def test_the_released_names_import(module):
    for name in SHOWN[module].split():
        assert resolve_name(f"{module}:{name}") is not None


def test_the_released_modules_can_be_run():
    for module in ("flow.demo", *(f"{name}.__main__" for name in COMMANDS.split())):
        assert find_spec(module), module
