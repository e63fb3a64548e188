"""Rewrite the bundled networks, as they are loaded, to do the same work in less CPU time."""

from collections.abc import Mapping

import numpy as np

from flow.models.onnx_graph import Graph, Node

TAPS = ("Add.57", "Add.99")
"""The ends of the last two stages of the general recogniser's backbone."""

# Below this many hidden channels, changing the memory layout costs more than integers save.
_INTEGER_CHANNELS = 192
# Without VNNI, x86 adds pairs of 8-bit products in 16 bits. With 7-bit weights that cannot
# overflow, so every CPU computes the same thing.
WEIGHT_RANGE = 63


def _integer_product(
    graph: Graph, matrix: np.ndarray, bias: np.ndarray, usual: np.ndarray | None = None
) -> Node:
    """A step that multiplies by an (inputs, outputs) matrix in 8-bit integers.

    The bias takes up the error that rounding the matrix makes for the `usual` input.
    """
    scaled = np.abs(matrix)  # one array serves throughout, since fresh memory is slow
    scales = scaled.max(axis=0).clip(1e-12) / np.float32(WEIGHT_RANGE)
    integers = np.rint(np.divide(matrix, scales, scaled), scaled).astype(np.int8)
    if usual is not None:
        bias = bias.ravel() + (usual[:, None] * (matrix - integers * scales)).sum(axis=0)
    return graph.step("DynamicQuantizeMatMul", integers, scales, None, bias.ravel())


def fold_biases(graph: Graph) -> None:
    for convolution, add in graph.matches("Conv", "Add"):
        if len(convolution.input) == 2 and add.input[1] in graph.weights:
            graph.weights[add.input[1]] = graph.weights[add.input[1]].ravel()
            convolution.input.append(add.input[1])
            convolution.output[0] = add.output[0]
            graph.nodes = [node for node in graph.nodes if node is not add]


def _quicken_activations(graph: Graph) -> None:
    """GELU by its tanh approximation, which is within 0.001 of it."""
    for run in graph.matches("Div", "Erf", "Add", "Mul", "Mul"):
        graph.replace(run, [graph.step("FastGelu")])


def _quantise_wide_layers(graph: Graph, centres: bool) -> None:
    """The pairs of wide 1x1 convolutions in integers."""
    for run in graph.matches("Conv", "FastGelu", "Conv"):
        (up, up_bias), (down, bias) = ([graph.weights[n] for n in c.input[1:]] for c in run[::2])
        if len(up) >= _INTEGER_CHANNELS:
            at_rest = up_bias / (1 + np.exp(-1.702 * up_bias)) if centres else None  # about GELU
            widen = _integer_product(graph, up[:, :, 0, 0].T, up_bias)
            narrow = _integer_product(graph, down[:, :, 0, 0].T, bias, at_rest)
            steps = [graph.step("Transpose", perm=[0, 2, 3, 1]), widen, graph.step("FastGelu")]
            graph.replace(run, [*steps, narrow, graph.step("Transpose", perm=[0, 3, 1, 2])])


def _quantise_classes(graph: Graph) -> None:
    for *run, _ in graph.matches("MatMul", "Add", "Softmax"):
        graph.replace(run, [_integer_product(graph, *(graph.weights[n.input[1]] for n in run))])


def class_layer(graph: Graph) -> list[Node]:
    """The product and the sum that give a recogniser's logits."""
    return graph.matches("MatMul", "Add", "Softmax")[-1][:2]


def _halve_map(graph: Graph) -> None:
    """Give the detector's map at half size, all that is used, without enlarging its features."""
    for run in graph.matches("ConvTranspose", "Add", "Relu", "ConvTranspose", "Add"):
        up, up_bias, out, out_bias = (graph.weights[run[n].input[1]] for n in (0, 1, 3, 4))
        # Each of the four pixels that the first layer would make becomes a block of channels.
        spread = up.transpose(2, 3, 1, 0).reshape(-1, len(up), 1, 1)
        gather = np.kron(np.eye(4, dtype=np.float32), out.mean(axis=(1, 2, 3)))[:, :, None, None]
        steps = [
            graph.step("Conv", spread, np.tile(up_bias.ravel(), 4)),
            graph.step("Relu"),
            graph.step("Conv", gather, np.tile(out_bias.ravel(), 4)),
            graph.step("DepthToSpace", blocksize=2),
        ]
        graph.replace(run, steps)


def _quicken_doubling(graph: Graph) -> None:
    """Double the size of our detectors' features by copying, ten times as fast as by resizing."""
    makers = {node.output[0]: node for node in graph.nodes}
    for run in graph.matches("DequantizeLinear", "Resize", "QuantizeLinear"):
        convolution = makers[makers[run[0].input[0]].input[0]]
        channels = len(graph.weights[makers[convolution.input[1]].input[0]])
        steps = [
            graph.step("Transpose", perm=[0, 2, 3, 1]),
            graph.step("Tile", np.array([1, 1, 2, 2], np.int64)),
            graph.step("Reshape", np.array([0, -1, 0, channels], np.int64)),
            graph.step("Transpose", perm=[0, 3, 1, 2]),
        ]
        graph.replace(run, steps)


def tapped(graph: Graph, taps: tuple[str, ...]) -> bytes:
    """A bundled network as it is, but for further outputs."""
    graph.expose(taps)
    return graph.serialised()


def adapt(
    graph: Graph,
    entries: list[str],
    classes: Mapping[str, np.ndarray],
    layers: Mapping[str, np.ndarray],
) -> list[str]:
    """Change or add some classes of a bundled recogniser, and tune layers. Returns its dictionary.

    `classes` has their names, and as "rows" what is added to the weights and the bias of each.
    `layers` has what is added to other weights, by their name, in integers beside a NAME.scale.
    """
    for name in layers.keys() & graph.weights.keys():
        graph.weights[name] = graph.weights[name] + layers[name] * layers[f"{name}.scale"]
    places, changed = {entry: n for n, entry in enumerate(entries)}, classes["classes"].tolist()
    added = [entry for entry in changed if entry not in places]
    places |= {entry: n for n, entry in enumerate(added, len(entries))}
    rows = classes["rows"]
    for node, change in zip(class_layer(graph), (rows[:-1], rows[-1]), strict=True):
        old = graph.weights[node.input[1]]
        new = np.concatenate([old, np.zeros_like(old[..., : len(added)])], axis=-1)
        new[..., [places[entry] for entry in changed]] += change
        graph.weights[node.input[1]] = new
    graph.set_depth("output", len(entries) + len(added))
    return entries + added


def with_alpha(model: bytes, on_cpu: bool = True) -> bytes:
    """One of our detectors, made to take a fourth channel and ignore it.

    The result is the same, but ONNX Runtime's quick integer convolution needs channels in fours.
    """
    graph = Graph(model)
    first = next(node for node in graph.nodes if node.op_type == "Conv")
    (kernel,) = (node.input[0] for node in graph.nodes if node.output[0] == first.input[1])
    graph.weights[kernel] = np.pad(graph.weights[kernel], ((0, 0), (0, 1), (0, 0), (0, 0)))
    graph.set_depth("input", 4)
    if on_cpu:
        _quicken_doubling(graph)
    return graph.serialised()


def trimmed(
    graph: Graph, precise: bool = False, taps: tuple[str, ...] = (), centres: bool = False
) -> bytes:
    """A bundled PP-OCRv6 network, rewritten for ONNX Runtime's CPU provider.

    `precise` leaves the hidden layers in floating point. Only the careful recogniser gains by it.
    `centres` corrects the error of rounding for the hidden units at rest. Most of the careful
    recogniser's are, so that takes away two thirds of its error; the others gain nothing.
    """
    graph.expose(taps)
    graph.free_height()
    for rewrite in (fold_biases, _quicken_activations, _quantise_classes, _halve_map):
        rewrite(graph)
    if not precise:
        _quantise_wide_layers(graph, centres)
    return graph.serialised()
