"""The `[models]` table."""

from typing import Annotated, Literal, Self

from pydantic import Strict, field_validator, model_validator

from flow.config.section import Section
from flow.text.scripts import all_scripts

_Pair = Annotated[tuple[str, str], Strict(False)]  # TOML gives lists


class ModelSettings(Section):
    """The networks that find and read text. A store keeps the models that it was built with."""

    detector: str = ""
    """Path of a PP-OCR-style ONNX detector. Empty: Glyphflow's own."""
    recogniser: str = ""
    """Path of a PP-OCR-style ONNX recogniser, in place of all that are bundled. Empty: those."""
    dictionary: str = ""
    """Path of that recogniser's dictionary, one character a line."""
    scripts: Annotated[tuple[str, ...], Strict(False)] = ()
    """The scripts to read, such as ["greek", "korean"]. Empty: all. Latin and Chinese are always
    read, so ["latin"] adds none."""
    more_recognisers: Annotated[tuple[_Pair, ...], Strict(False)] = ()
    """Recognisers that read every line as well, such as [["lao.onnx", "lao-dictionary.txt"]]."""
    provider: str = "CPUExecutionProvider"
    """The ONNX Runtime execution provider."""
    evidence: Literal["ctc", "windows"] = "ctc"
    """Either "ctc", the networks above, or "windows", the thesis's sliding-window detector."""

    @field_validator("scripts")
    @classmethod
    def _known(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        known = [script.name for script in all_scripts()] if names else []
        if unknown := [name for name in names if name.lower() not in known]:
            raise ValueError(f"no script is called '{unknown[0]}'; choose from {', '.join(known)}")
        return tuple(name.lower() for name in names)

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if bool(self.recogniser) != bool(self.dictionary):
            raise ValueError("set models.recogniser and models.dictionary together")
        if self.more_recognisers and self.evidence != "ctc":
            raise ValueError('models.more_recognisers needs models.evidence = "ctc"')
        return self
