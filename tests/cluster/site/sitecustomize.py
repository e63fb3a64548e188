"""On PYTHONPATH, this makes every process ask the tests' gate before it touches a test's files."""

import json
import os
import socket
import sys

_PORT, _ROOT = int(os.environ["GATE_PORT"]), os.environ["GATE_ROOT"]


def _ask(event, arguments):
    if event in ("os.rename", "os.link"):
        verb, origin, path = event.removeprefix("os."), *arguments[:2]
    elif event == "open" and arguments[1] == "r":
        verb, origin, path = "read", "", arguments[0]
    else:
        return
    if str(path).startswith(_ROOT) and not str(path).endswith((".py", ".pyc")):
        with socket.socket() as gate:
            gate.connect(("127.0.0.1", _PORT))
            gate.sendall(json.dumps([os.getpid(), verb, str(path), str(origin)]).encode() + b"\n")
            gate.recv(1)


sys.addaudithook(_ask)
