import os

import pytest

from flow.config.limits import LimitSettings
from tests.media.still_forms import STILLS
from tests.media.video_forms import CLIPS, write_clip

os.environ.setdefault("SVT_LOG", "0")  # the AV1 encoder prints a banner


@pytest.fixture(scope="session")
def limits():
    return LimitSettings()


@pytest.fixture(scope="session")
def form(tmp_path_factory):
    """The path of a named still or clip, which is written when it is first asked for."""
    folder = tmp_path_factory.mktemp("forms")

    def path_of(name):
        path = folder / name
        if not path.exists():
            if name in CLIPS:
                write_clip(path, CLIPS[name])
            else:
                word, write = STILLS[name]
                write(path, word)
        return path

    return path_of
