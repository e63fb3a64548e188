"""The `[models]` table."""

from typing import Annotated, Literal, Self

from pydantic import Strict, model_validator

from flow.config.section import Section

_Pair = Annotated[tuple[str, str], Strict(False)]  # TOML gives lists


class ModelSettings(Section):
    """The networks that find and read text. A store keeps the models that it was built with."""

    detector: str = ""
    """Path of a PP-OCR-style ONNX detector. Empty: PP-OCRv6, tiny and small."""
    recogniser: str = ""
    """Path of a PP-OCR-style ONNX recogniser, for example for another script. Empty: PP-OCRv6."""
    dictionary: str = ""
    """Path of that recogniser's dictionary, one character a line."""
    more_recognisers: Annotated[tuple[_Pair, ...], Strict(False)] = ()
    """Recognisers that read every line as well, such as [["thai.onnx", "thai-dictionary.txt"]]."""
    provider: str = "CPUExecutionProvider"
    """The ONNX Runtime execution provider."""
    evidence: Literal["ctc", "windows"] = "ctc"
    """Either "ctc", the networks above, or "windows", the thesis's sliding-window detector."""

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if bool(self.recogniser) != bool(self.dictionary):
            raise ValueError("set models.recogniser and models.dictionary together")
        if self.more_recognisers and self.evidence != "ctc":
            raise ValueError('models.more_recognisers needs models.evidence = "ctc"')
        return self
