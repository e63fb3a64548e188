"""Every setting with its default, and the loading of `config.toml`."""

import os
import tomllib
from collections.abc import Mapping
from typing import Any, Literal

from pydantic import ValidationError

from flow.config.alerts import AlertSettings
from flow.config.limits import LimitSettings
from flow.config.models import ModelSettings
from flow.config.run import RunSettings
from flow.config.search import SearchSettings
from flow.config.section import Section
from flow.config.serve import ServeSettings
from flow.config.stills import StillSettings
from flow.config.video import VideoSettings
from flow.errors import ConfigError
from flow.text.textfiles import read_text

Profile = Literal["fast", "balanced", "accurate"]


class Settings(Section):
    """Glyphflow's settings, at their defaults. Pass a file like this one with --config."""

    profile: Profile = "balanced"
    """How hard to look: "fast", "balanced" or "accurate"."""
    models: ModelSettings = ModelSettings()
    stills: StillSettings = StillSettings()
    video: VideoSettings = VideoSettings()
    limits: LimitSettings = LimitSettings()
    run: RunSettings = RunSettings()
    alerts: AlertSettings = AlertSettings()
    search: SearchSettings = SearchSettings()
    serve: ServeSettings = ServeSettings()


def load_settings(
    path: str | os.PathLike[str] | None = None, overrides: Mapping[str, Any] | None = None
) -> Settings:
    """Read a TOML file, then apply overrides such as ``{"run.workers": 2}``; None is ignored."""
    values: dict[str, Any] = {}
    if path is not None:
        try:
            values = tomllib.loads(read_text(path))
        except tomllib.TOMLDecodeError as error:
            raise ConfigError(f"{path}: not valid TOML: {error}") from None
        _validate(values, f"{path}: ")
    for key, value in (overrides or {}).items():
        if value is not None:
            table, _, name = key.rpartition(".")
            (values.setdefault(table, {}) if table else values)[name] = value
    return _validate(values, "")


def _validate(values: dict[str, Any], origin: str) -> Settings:
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        raise ConfigError(origin + "; ".join(map(_describe, error.errors()))) from None


def _describe(problem: Mapping[str, Any]) -> str:
    key = ".".join(map(str, problem["loc"]))
    if problem["type"] == "extra_forbidden":
        return f"unknown setting '{key}'"
    if key.startswith("alerts") and key != "alerts.timeout_seconds":  # a webhook's URL is a secret
        return f"bad value for '{key}': {problem['msg']}"
    return f"bad value {problem['input']!r} for '{key}': {problem['msg']}"
