"""How a source was read: what its user asked for, and which edition of Glyphflow's own models.

A recipe is "PROFILE-REQUEST", and from the second edition on "PROFILE-REQUEST-EDITION". A source
is read again when the request changes. An upgrade changes only the edition, which `status` counts
and `index --refresh` acts on. So a request is always worked out as in the first release.
"""

import hashlib
import json
from collections.abc import Mapping
from functools import cache

from flow.config import Settings
from flow.config.section import Section
from flow.models.weights import model_identity

REVISION = 10
"""Raise it when a profile finds other text with the same models."""

# What the first release had. These never change.
_FIRST_MODELS = {
    "detector-tiny": "193bab7a04fca699a6c82e6abb5b81bdb28177f0abd4062552b04908dafb19f8",
    "detector-small": "d73e0058b7a8086bbd57f3d10b8bcd4ff95363f67e06e2762b5e814fe9c9410e",
    "recogniser-tiny": "9ef676d6ed3c88256a2d92c640c44f25b0c40947e111b14b8be8f594091563e6",
    "recogniser-small": "5435fd747c9e0efe15a96d0b378d5bd157e9492ed8fd80edf08f30d02fa24634",
    "dictionary-tiny": "2af150bab777d86fa1ce821f6a37eabea90f1bb99ab9c41f031262e892a747bc",
    "dictionary-small": "769e7fa79bb297b5f18d8dbd149e364a45bc61f2b3f574e5ea836f0b261c23a6",
}
_FIRST_WINDOWS = {"windows": "563fd8f4fedc933f21c0e4d8bb7e560055ce25ab69542c2ec58d0e79825eff04"}
_FIRST_DEFAULTS = {
    "still": {"min_scale": 0.0},
    "video": {"sample_rate": 2.0, "timing_rate": 5.0, "block_seconds": 5.0},
}
_ROLES = ("detector", "recogniser", "dictionary")


def digest(*values: object) -> str:
    """A short name for some JSON values."""
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:12]


def recipes(settings: Settings, models: Mapping[str, str]) -> dict[str, str]:
    """The recipe for each kind of source. `models` is the settings' `model_identity`."""
    own = own_models(models)
    asked = own if "windows" in own else _FIRST_MODELS | own
    # Narrowing the scripts or adding a recogniser must not set a whole archive reading either.
    choices = settings.models.model_dump(
        exclude_defaults=True, exclude={*_ROLES, "provider", "evidence"}
    )
    ending = [_edition(), digest(choices, models) if choices else ""]
    return {
        kind: "-".join(
            [settings.profile, digest(kind, _asked(kind, table), asked), *ending]
        ).rstrip("-")
        for kind, table in {"still": settings.stills, "video": settings.video}.items()
    }


def request_of(recipe: str) -> str:
    """The part of a recipe that only its user can change."""
    return "-".join(recipe.split("-")[:2])


def is_outdated(recipe: str) -> bool:
    """Whether it names other bundled models, or another revision, than this Glyphflow has."""
    return "".join(recipe.split("-")[2:3]) != _edition()


def own_models(models: Mapping[str, str]) -> dict[str, str]:
    """Those of some models that a user has put in the place of the bundled ones.

    They are told by serving for both sizes, for that is all that a store records.
    """
    if "windows" in models:
        return _FIRST_WINDOWS
    pairs = [(f"{role}-tiny", f"{role}-small") for role in _ROLES]
    alike = [pair for pair in pairs if models.get(pair[0], 0) == models.get(pair[1], 1)]
    return {name: models[name] for pair in alike for name in pair}


@cache
def _edition() -> str:
    bundled = model_identity(Settings())
    return "" if (bundled, REVISION) == (_FIRST_MODELS, 1) else digest(bundled, REVISION)


def _asked(kind: str, table: Section) -> dict[str, object]:
    """The first release's defaults, under what is set. A new default or setting changes nothing."""
    first = _FIRST_DEFAULTS[kind]
    stated = table.model_dump(include=set(first), exclude_unset=True)
    return {**first, **stated, **table.model_dump(exclude=set(first), exclude_defaults=True)}
