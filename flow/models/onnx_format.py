"""Protobuf classes for the few fields of an ONNX file that we read or write.

Importing the onnx package would add most of a second to every worker. The file format never
renumbers a field, and protobuf keeps the fields that are not named here as they are.
"""

from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

# Each field is "name number type", with a "*" after the type if it is repeated.
_MESSAGES = {
    "Model": "ir_version 1 int64, graph 7 Graph, opset_import 8 Operators*",
    "Operators": "domain 1 string, version 2 int64",
    "Graph": "node 1 Node*, initializer 5 Tensor*, input 11 Value*, output 12 Value*",
    "Node": "input 1 string*, output 2 string*, name 3 string, op_type 4 string, "
    "attribute 5 Attribute*, domain 7 string",
    "Attribute": "name 1 string, f 2 float, i 3 int64, ints 8 int64*, type 20 int32",
    "Tensor": "dims 1 int64*, data_type 2 int32, name 8 string, raw_data 9 bytes",
    "Value": "name 1 string, type 2 Type",
    "Type": "tensor_type 1 TensorType",
    "TensorType": "elem_type 1 int32, shape 2 Shape",
    "Shape": "dim 1 Dimension*",
    "Dimension": "dim_value 1 int64",
}


def _classes(*names: str) -> list[Any]:
    file = descriptor_pb2.FileDescriptorProto(name="onnx.proto")
    for message, fields in _MESSAGES.items():
        described = file.message_type.add(name=message)
        for name, number, kind in map(str.split, fields.split(",")):
            label = "LABEL_REPEATED" if kind.endswith("*") else "LABEL_OPTIONAL"
            kind = kind.rstrip("*")
            typed = {"type_name": kind} if kind in _MESSAGES else {"type": f"TYPE_{kind.upper()}"}
            described.field.add(name=name, number=int(number), label=label, **typed)
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return [message_factory.GetMessageClass(pool.FindMessageTypeByName(name)) for name in names]


Model, NodeMessage = _classes("Model", "Node")
