"""All that a program can see of Glyphflow, as a set of facts. A release's facts stay true.

Each release has a folder, in which nothing is ever changed. It made the `store` there from `media`,
and `promised.txt` is what it printed for ``python tests/release/surface.py VERSION``.
"""

import dataclasses
import inspect
import json
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import httpx
import typer

import flow
from flow.cli import build_app

HERE = Path(__file__).parent
RELEASES = {"0.1": "4888048", "0.2": "33535ba"}
"""The commit of each version. Both of these call themselves 0.1.0."""


def command(*arguments, cwd, status=0):
    done = subprocess.run(
        [sys.executable, "-m", "flow", *map(str, arguments)], capture_output=True, cwd=cwd
    )
    assert done.returncode == status, done.stderr.decode()
    return done.stdout.decode("utf-8-sig")


def released_archive(folder, release):
    """Copy a release's store to `archive`, and its sources to `photos` and `videos`."""
    shutil.copytree(HERE / release / "store", folder / "archive")
    shutil.copytree(HERE / "media", folder, dirs_exist_ok=True)
    moved = command("relocate", "memory://media", ".", "--store", "archive", "--json", cwd=folder)
    return json.loads(moved)


def flags():
    """Each command's arguments in order, and its options with what they take."""
    for name, spec in typer.main.get_command(build_app([])).commands.items():
        context = typer.Context(spec)
        arguments = [p for p in spec.params if p.param_type_name == "argument"]
        for place, argument in enumerate(arguments):
            yield f"command {name} takes argument {place}{' repeated' * (argument.nargs < 0)}"
        yield f"command {name} needs only {[p.opts[0] for p in spec.params if p.required]}"
        for option in (p for p in spec.params if p not in arguments):
            for flag in option.opts:
                yield f"command {name} {flag}{'' if option.is_flag else ' VALUE'}"
                choices = re.search(
                    r"[<\[]([\w-]+(?:\|[\w-]+)+)", option.get_help_record(context)[0]
                )
                for choice in choices[1].split("|") if choices else ():
                    yield f"command {name} {flag} {choice}"


def python_names():
    """The exported names, their public members, and how each may be called."""
    for name in flow.__all__:
        exported = getattr(flow, name)
        yield f"python {name}"
        if name not in ("GlyphflowError", "Settings"):  # their members are their bases'
            yield from _calls(name, exported)
            for member in (m for m in vars(exported) if not m.startswith("_")):
                yield f"python {name}.{member}"
                if inspect.isfunction(method := getattr(exported, member)):
                    yield from _calls(f"{name}.{member}", method)
        if dataclasses.is_dataclass(exported):
            yield from (f"python {name}.{field.name}" for field in dataclasses.fields(exported))


def _calls(name, function):
    parameters = inspect.signature(function).parameters.values()
    yield f"python {name} needs only {[p.name for p in parameters if p.default is p.empty]}"
    for place, parameter in enumerate(parameters):
        yield f"python {name} takes {parameter.name}"
        if parameter.kind is not parameter.KEYWORD_ONLY:
            yield f"python {name} takes {parameter.name} as argument {place}"


def settings():
    """The name and type of each setting."""
    return shape("setting ", flow.Settings().model_dump())


def shape(path, value):
    """The fields of a JSON value, and the type of each that is not null."""
    if isinstance(value, dict):
        for key, member in value.items():
            if not path.endswith(("models", "stages", "profiles")) or path.startswith("setting"):
                yield f"{path}.{key}"  # elsewhere, the keys are data
                yield from shape(f"{path}.{key}", member)
    elif isinstance(value, list):
        for member in value:
            yield from shape(f"{path}[]", member)
    elif value is not None:
        kind = "number" if type(value) in (int, float) else type(value).__name__
        yield f"{path} is {kind}"


def outputs(folder, release):
    """What each command prints for programs. The folder gets a store."""
    yield from shape("output relocate ", released_archive(folder, release))
    shutil.copyfile(folder / "photos" / "sign.png", folder / "photos" / "copy.png")
    (folder / "photos" / "broken.jpg").write_bytes(b"\xff\xd8\xff no picture")
    (folder / "truth.tsv").write_text("query\tfile\nharbour\tsign.png\n")
    store = "--store", "archive"
    for name, *arguments in (
        ("index", "photos", *store, "--json", "--workers", 1),
        ("status", *store, "--json"),
        ("search", "harbour", *store, "--json"),
        ("evaluate", "truth.tsv", *store, "--json"),
        ("export", *store),
        ("compact", *store, "--json"),
        ("verify", *store, "--json"),
        ("read", "photos/sign.png", "--json"),
    ):
        printed = command(name, *arguments, cwd=folder, status=3 * (name == "index"))
        for row in printed.splitlines():
            yield from shape(f"output {name} ", json.loads(row))
    header = command("search", "harbour", *store, "--csv", cwd=folder).splitlines()[0]
    yield from (f"output csv column {n} is {name}" for n, name in enumerate(header.split(",")))


@contextmanager
def _server(folder):
    serve = [sys.executable, "-m", "flow", "serve", "--store", "archive", "--port", "0"]
    with subprocess.Popen(serve, cwd=folder, stderr=subprocess.PIPE, text=True) as server:
        try:
            url = next(m[0] for row in server.stderr if (m := re.search(r"http://\S+", row)))
            with httpx.Client(base_url=url, timeout=120, trust_env=False) as client:
                yield client
        finally:
            server.terminate()


def routes(folder):
    """Each route's parameters, and what a real server answers. The folder must have a store."""
    with _server(folder) as client:
        hit = client.get("/api/search?q=harbour&source=*.mp4").json()["hits"][0]
        yield from shape("route /healthz ", client.get("/healthz").json())
        yield from shape("route failure ", client.get("/api/search?q=%22").json())
        for path, methods in client.get("/openapi.json").json()["paths"].items():
            for method, spec in methods.items():
                name, parameters = f"route {method} {path}", spec.get("parameters", [])
                needed = sorted(p["name"] for p in parameters if p["required"])
                yield f"{name} needs only {needed}"
                yield from (f"{name} takes {parameter['name']}" for parameter in parameters)
                if method == "get":
                    asked = {"q": "harbour", "at": 1}
                    asked = {p["name"]: asked[p["name"]] for p in parameters if p["name"] in asked}
                    answer = client.get(path.format(**hit), params=asked)
                    kind = answer.headers["content-type"].partition(";")[0]
                    yield f"{name} answers {answer.status_code} {kind}"
                    if kind == "application/json":
                        yield from shape(f"{name} ", answer.json())


def tensors(folder):
    """The name, type and dimensions of each array that the Python API gives."""
    for name, array in flow.Archive(folder / "archive").tensors().items():
        yield f"tensor {name} is {array.dtype.kind} in {array.ndim} dimensions"


def facts(folder, release):
    static = {*flags(), *python_names(), *settings()}
    return {*static, *outputs(folder, release), *routes(folder), *tensors(folder)}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(*sorted(facts(Path(scratch), sys.argv[1])), sep="\n")
