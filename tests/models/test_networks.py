"""Which bytes a process runs, and where."""

import shutil
import subprocess
import sys

import numpy as np
import onnx
import onnxruntime
import pytest

from flow.config import Settings
from flow.config.models import ModelSettings
from flow.errors import ConfigError
from flow.models.networks import load_networks
from flow.models.onnx_graph import Graph
from flow.models.weights import model_identity, model_path
from tests.media_factory import draw_picture

BUNDLED = ModelSettings()
CROP = np.asarray(draw_picture("Harbour", (200, 48)))


@pytest.fixture
def own(tmp_path):
    """Settings that name copies of the tiny models."""
    roles = ("detector", "recogniser", "dictionary")
    copies = {r: shutil.copy(model_path(BUNDLED, r, "tiny"), tmp_path / r) for r in roles}
    return ModelSettings(**{role: str(path) for role, path in copies.items()})


def read(networks):
    return networks.recogniser("general").read([CROP])[0].text


def test_our_few_fields_of_onnx_s_format_lose_nothing():
    stored = model_path(BUNDLED, "recogniser", "tiny").read_bytes()
    graph = Graph(stored)
    graph.replace(graph.nodes[:1], [graph.step("Transpose", perm=[1, 0], axis=-1)])
    before, after = (onnx.load_from_string(data).graph for data in (stored, graph.serialised()))
    facts = lambda node: (node.name, node.op_type, node.output, node.attribute)  # noqa: E731
    kept = [facts(node) for node in before.node if node.op_type != "Identity"]
    assert [facts(node) for node in after.node[1:]] == kept[1:]
    assert (after.input, after.output) == (before.input, before.output)
    assert list(map(onnx.helper.get_attribute_value, after.node[0].attribute)) == [[1, 0], -1]


def test_a_replaced_file_is_loaded_afresh(own, tmp_path):
    assert read(load_networks(own)) == "Harbour"
    dictionary = tmp_path / "dictionary"
    dictionary.write_bytes(dictionary.read_bytes().replace(b"H", b"B"))
    assert read(load_networks(own)) == "Barbour"


@pytest.mark.parametrize("role", ["detector", "recogniser", "dictionary"])
def test_a_file_that_changes_between_hashing_and_loading_is_refused(role, own, tmp_path):
    networks = load_networks(own, 1, model_identity(Settings(models=own)))
    with (tmp_path / role).open("ab") as file:
        file.write(b"\x32\x01b")
    with pytest.raises(ConfigError, match=rf"models\.{role}: .*{role}: has changed"):
        networks.detector(), networks.recogniser("general")


def test_a_provider_that_does_not_start_is_reported(monkeypatch, recwarn):
    # As in a build for GPUs on a machine without their driver: it is listed, and does not load.
    listed = ["CUDAExecutionProvider", "CPUExecutionProvider"]
    monkeypatch.setattr(onnxruntime, "get_available_providers", lambda: listed)
    networks = load_networks(ModelSettings(provider="CUDAExecutionProvider"))
    assert read(networks) == "Harbour"
    (warning,) = networks.warnings
    assert "CUDAExecutionProvider" in warning and "CPU" in warning
    on_cpu = load_networks(BUNDLED)
    assert read(on_cpu) == "Harbour" and not on_cpu.warnings


SQUEEZED = """
import os, resource, numpy
from flow.config.models import ModelSettings
from flow.models.networks import load_networks
networks = load_networks(ModelSettings())
ours, picture = networks.detector(), numpy.zeros((1280, 1280, 3), numpy.uint8)
calls = {"run": lambda: ours.mark(picture), "load": lambda: networks.detector("small")}
for name, megabytes in (("run", 40), ("load", 1), ("load", 2), ("load", 4)):
    if child := os.fork():  # a C library may also crash, which blames nobody
        os.waitpid(child, 0)
        continue
    used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + megabytes * 2**20, -1))
    try:
        calls[name]()
    except Exception as error:
        os.write(1, f"{name}:{isinstance(error, MemoryError)} ".encode())
    os._exit(0)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")
def test_a_shortage_of_memory_is_not_blamed_on_the_model():
    outcomes = subprocess.check_output([sys.executable, "-c", SQUEEZED], text=True).split()
    assert set(outcomes) == {"run:True", "load:True"}
