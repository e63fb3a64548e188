"""Clips from the server and the command line."""

import io
import threading
from concurrent.futures import ThreadPoolExecutor

import av
import pytest

from flow.web.routes import clips
from tests.cluster.processes import wait_until


def id_of(client, name):
    return client.get("/api/sources", params={"source": name}).json()["sources"][0]["id"]


def test_a_clip_is_served_by_ranges_and_within_bounds(serve, store, tmp_path):
    client = serve(store)
    video, still = (f"/api/sources/{id_of(client, name)}/clip" for name in ("*.mp4", "*.png"))
    whole = client.get(f"{video}?start=1&end=2")
    assert whole.headers["content-type"] == "video/mp4"
    assert "clip-0h00m01.0s.mp4" in whole.headers["content-disposition"]
    assert client.get(whole.url, headers={"Range": "bytes=4-7"}).content == b"ftyp"
    with av.open(io.BytesIO(whole.content)) as clip:
        assert 10 <= len(list(clip.decode(video=0))) <= 13
    refused = {
        f"{video}?start=0&end=121": 400,
        f"{video}?start=2&end=1": 400,
        f"{video}?start=nan&end=1": 422,
        f"{video}?start=50&end=51": 422,
        f"{still}?start=0&end=1": 400,
    }
    assert {url: client.get(url).status_code for url in refused} == refused
    (tmp_path / "clip.mp4").write_bytes(b"another file")
    assert client.get(f"{video}?start=0&end=1").status_code == 409


def test_only_so_many_clips_are_made_and_queued_at_once(serve, store, monkeypatch):
    begun, go_on, real = [], threading.Event(), clips.clip_of

    def held(*arguments):
        begun.append(arguments)
        go_on.wait(120)
        return real(*arguments)

    monkeypatch.setattr(clips, "clip_of", held)
    monkeypatch.setattr(clips, "_MOST_QUEUED", 1)
    client = serve(store, clip_threads=1)
    url = f"/api/sources/{id_of(client, '*.mp4')}/clip?start=0&end="
    with ThreadPoolExecutor(3) as pool:
        answers = [pool.submit(client.get, f"{url}1")]
        wait_until(lambda: begun)
        answers += [pool.submit(client.get, f"{url}{end}") for end in (2, 3)]
        wait_until(lambda: any(answer.done() for answer in answers))
        assert len(begun) == 1 and client.get("/api/search?q=harbour").json()["total"] == 3
        go_on.set()
    assert sorted(answer.result().status_code for answer in answers) == [200, 200, 503]


def test_the_commands_save_clips(store, glyphflow, tmp_path):
    def run(*arguments, **options):
        return glyphflow(*arguments, "--store", store, cwd=tmp_path, **options).stderr

    stretch = "--start", "0:01", "--end", "2"
    assert "clip-0h00m01.0s.mp4" in run("clip", "clip.mp4", *stretch)
    assert "would overwrite" in run("clip", "clip.mp4", *stretch, "-o", "clip.mp4", status=2)
    assert "Wrote 1 clip to saved" in run("search", "sea", "--clips", "saved")
    with av.open(str(next(tmp_path.glob("saved/*.mp4")))) as clip:
        assert clip.duration / av.time_base == pytest.approx(3, abs=0.2)
