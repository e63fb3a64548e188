import onnxruntime
import pytest

from flow.config.models import ModelSettings
from flow.models.networks import load_networks


def test_a_provider_that_leaves_layers_to_the_cpu_is_reported():
    """Azure's starts, and takes none of them."""
    if "AzureExecutionProvider" not in onnxruntime.get_available_providers():
        pytest.skip("this build of ONNX Runtime has no AzureExecutionProvider")
    plain, azure = (
        load_networks(ModelSettings(provider=f"{name}ExecutionProvider"), threads=2)
        for name in ("CPU", "Azure")
    )
    plain.detector(), azure.detector()
    (warning,) = azure.warnings
    assert "AzureExecutionProvider leaves" in warning and "to the CPU (" in warning
    assert "detector" in warning and plain.warnings == []
