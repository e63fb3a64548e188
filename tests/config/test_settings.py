from pathlib import Path

import pytest

from flow.config import Settings, load_settings
from flow.config.__main__ import default_toml
from flow.errors import ConfigError, GlyphflowError

ROOT_FILE = Path(__file__).parents[2] / "config.toml"


def test_the_root_file_holds_every_default():
    assert ROOT_FILE.read_text() == default_toml(), "run: python -m flow.config > config.toml"
    assert load_settings(ROOT_FILE) == Settings()


def test_every_setting_has_a_comment():
    rows = default_toml().splitlines()
    settings = [n for n, row in enumerate(rows) if " = " in row and not row.startswith("#")]
    assert settings
    assert [rows[n] for n in settings if not rows[n - 1].startswith("#")] == []


def test_flags_override_the_file(tmp_path):
    (path := tmp_path / "c.toml").write_text('profile = "fast"\n[run]\nworkers = 3\ntries = 5\n')
    settings = load_settings(path, {"profile": None, "run.workers": 1})
    assert (settings.profile, settings.run.workers, settings.run.tries) == ("fast", 1, 5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[video]\nsample_rat = 2", "unknown setting 'video.sample_rat'"),
        ("[video]\nsample_rate = 0", "bad value 0 for 'video.sample_rate'"),
        ("[video]\nsample_rate = nan", "bad value nan for 'video.sample_rate'"),
        ('[run]\nworkers = "two"', "bad value 'two' for 'run.workers'"),
        ('profile = "best"', "bad value 'best' for 'profile'"),
        ("run = 3", "bad value 3 for 'run'"),
        ("profile = fast", "not valid TOML"),
    ],
)
def test_a_mistake_is_named_with_its_file(tmp_path, text, message):
    (path := tmp_path / "c.toml").write_text(text)
    with pytest.raises(ConfigError) as caught:
        load_settings(path, {"run.workers": 1})
    assert str(caught.value).startswith(f"{path}: {message}")


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(GlyphflowError, match=r"absent\.toml"):
        load_settings(tmp_path / "absent.toml")
