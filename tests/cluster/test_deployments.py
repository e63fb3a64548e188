"""The very commands in cluster/, with their hosts and folders moved to this machine."""

import configparser
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import httpx
import pytest
import yaml

from flow.errors import GlyphflowError
from flow.store.snapshot import open_snapshot
from flow.store.status import status
from tests.cluster.processes import LOOPBACK, wait_until
from tests.cluster.small_archive import hits_of

ROOT = Path(__file__).parents[2]
CLUSTER = ROOT / "cluster"


@pytest.fixture
def media(archive, tmp_path):
    """One sound picture and one broken: every deployment has to put up with exit status 3."""
    (folder := tmp_path / "media").mkdir()
    shutil.copy(archive.media / "anchor.png", folder)
    (folder / "broken.jpg").write_bytes(b"\xff\xd8\xff")
    return folder


def assert_indexed(store):
    assert [hit["text"] for hit in hits_of(store)] == ["ANCHOR"]
    assert len(status(open_snapshot(store)).failed) == 1


def moved(words, places):
    """The words, with each key of `places` that starts a path or an address replaced."""
    pattern = re.compile(rf"(?<![\w/])({'|'.join(map(re.escape, places))})")
    return [pattern.sub(lambda match: str(places[match[0]]), word) for word in words]


def certificates(folder):
    subprocess.run([CLUSTER / "certificates.sh", folder], check=True, capture_output=True)
    return folder


def test_compose(media, processes, tmp_path):
    services = yaml.safe_load((CLUSTER / "compose.yaml").read_text())["services"]
    assert not any("ports" in service for service in services.values())
    scheduler = processes.scheduler(services["scheduler"]["command"])
    places = {"tcp://scheduler:8786": scheduler.address, "/media": media, "/data": tmp_path}
    processes.worker(scheduler, moved(services["worker"]["command"], places))
    watch = processes.start(*moved(services["watch"]["command"], places))
    watch.wait_for("Next run at")
    watch.terminate()
    watch.expect(0)
    assert_indexed(tmp_path / "store")


def test_kubernetes_and_tls(archive, media, processes, tmp_path):
    objects = yaml.safe_load_all((CLUSTER / "kubernetes.yaml").read_text())
    named = {(item["kind"], item["metadata"]["name"]): item for item in objects}

    def command(kind, name):
        spec = named[kind, name]["spec"]
        (container,) = spec.get("jobTemplate", {"spec": spec})["spec"]["template"]["spec"][
            "containers"
        ]
        return container["command"]

    tls = certificates(tmp_path / "tls")
    places = {"/tls": tls, "/media": media, "/data": tmp_path, "/settings": tmp_path}
    variables = named["ConfigMap", "glyphflow-dask"]["data"]
    environment = dict(zip(variables, moved(variables.values(), places), strict=True))
    scheduler = processes.scheduler(command("Deployment", "glyphflow-scheduler"), environment)
    assert scheduler.address.startswith("tls://")
    port = json.loads(scheduler.file.read_text())["services"]["dashboard"]
    assert httpx.get(f"http://127.0.0.1:{port}/health", trust_env=False).text == "ok"  # the probe
    places["tls://glyphflow-scheduler:8786"] = scheduler.address
    processes.worker(
        scheduler, moved(command("Deployment", "glyphflow-worker"), places), environment
    )
    (settings,) = moved([named["ConfigMap", "glyphflow-settings"]["data"]["config.toml"]], places)
    (tmp_path / "config.toml").write_text(settings)
    for path in media.iterdir():
        os.utime(path, (0, 0))  # long settled
    job = moved(command("CronJob", "glyphflow-index"), places)
    processes.start(*job, environment=environment).expect(0)
    assert_indexed(tmp_path / "store")

    def index_as(name, member, **run):
        """With the settings of Glyphflow rather than Dask's."""
        run |= {"tls_ca_file": str(tls / "ca.pem"), "tls_cert": str(member / "member.pem")}
        return archive.index(tmp_path / name, media=media, scheduler=scheduler.address, **run)

    assert index_as("member", tls).indexed == 1
    with pytest.raises(GlyphflowError, match="cannot connect"):
        index_as("stranger", certificates(tmp_path / "other"), connect_seconds=1)
    with pytest.raises(GlyphflowError, match=r"TLS|tls_"):
        archive.index(tmp_path / "stranger", scheduler=scheduler.address, connect_seconds=1)
    assert not (tmp_path / "stranger").exists()


def test_slurm(media, processes, tmp_path):
    """`sbatch` here only keeps the job script, which the test then runs."""
    (tools := tmp_path / "bin").mkdir()
    scripts = {
        "sbatch": f'[ "$1" = --test-only ] && exit; cp "$1" new; mv new {tools}/job; echo job 7',
        "scancel": f'echo "$1" > {tools}/cancelled',
    }
    for name, script in scripts.items():
        (tools / name).write_text(f"#!/bin/sh\n{script}\n")
        (tools / name).chmod(0o755)
    options = ("--jobs", 1, "--queue", "short", "--host", "127.0.0.1")
    command = (
        sys.executable,
        CLUSTER / "slurm.py",
        *options,
        "--",
        media,
        "--store",
        tmp_path / "store",
    )
    run = processes.start(*command, environment={"PATH": f"{tools}:{os.environ['PATH']}"})
    wait_until(lambda: (tools / "job").exists() or run.poll() is not None)
    script = (tools / "job").read_text()
    assert "#SBATCH -p short" in script and "tls://127.0.0.1:" in script
    processes.start("bash", "-c", f"{script.rstrip()} {shlex.join(LOOPBACK)}")
    assert "Traceback" not in run.expect(3)
    assert_indexed(tmp_path / "store")
    assert (tools / "cancelled").read_text() == "7\n"
    assert not list(tmp_path.rglob("*.pem"))


def test_systemd(media, processes, tmp_path):
    unit = configparser.ConfigParser()
    unit.read(CLUSTER / "systemd" / "glyphflow-index.service")
    places = {
        "/opt/glyphflow/bin": Path(sys.executable).parent,
        "/srv/media": media,
        "/var/lib/glyphflow": tmp_path,
    }
    command = moved(unit["Service"]["ExecStart"].split(), places)
    processes.start(*command).expect(int(unit["Service"]["SuccessExitStatus"]))
    assert_indexed(tmp_path / "store")


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd")
def test_systemd_accepts_the_units(tmp_path):
    for unit in (CLUSTER / "systemd").iterdir():
        (text,) = moved([unit.read_text()], {"/opt/glyphflow/bin": Path(sys.executable).parent})
        (tmp_path / unit.name).write_text(text)
    done = subprocess.run(["systemd-analyze", "verify", *tmp_path.iterdir()], capture_output=True)
    assert (done.returncode, b"glyphflow" in done.stderr) == (0, False), done.stderr


def test_the_image_is_built_from_files_that_exist_and_are_not_ignored():
    lines = (CLUSTER / "Dockerfile").read_text().splitlines()
    copied = {name for line in lines if line.startswith("COPY") for name in line.split()[1:-1]}
    rules = (CLUSTER / "Dockerfile.dockerignore").read_text().splitlines()
    assert copied == {rule[1:] for rule in rules if rule.startswith("!")}
    assert all((ROOT / name).exists() for name in copied)
