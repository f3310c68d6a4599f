import base64
import csv
import io
import json
import os
import subprocess
import sys
import zlib
from dataclasses import replace

import numpy as np
import pytest

import distapp
from distapp import InputError, InputWarning
from distapp._api.workbench.server import listening
from distapp._formats.plan_csv import write_plan
from distapp._model.plan import LOCKABLE
from tests.workbench.networks import PLAN, write_inputs
from tests.worlds import on_carrier, smooth_world


@pytest.fixture
def inputs(tmp_path):
    return write_inputs(tmp_path, smooth_world())


def table(client, name="plan.csv"):
    return list(csv.DictReader(io.StringIO(client.send(f"/{name}")[1].decode())))


def test_each_guard_refuses_with_a_reason(served, inputs):
    client = served(*inputs)
    edit = json.dumps({"revision": 0, "action": "remove", "arguments": {"indices": [0]}})
    for status, path, body, headers in [
        (401, "/", None, {}),
        (401, "/?token=%C3%A9", None, {}),
        (401, f"/plan.csv?token={client.token}", None, {"Authorization": ""}),
        (401, "/act", edit, {"Authorization": "Bearer other"}),
        (403, "/act", edit, {"Host": "localhost.example.org"}),
        (403, "/act", edit, {"Origin": "http://example.org"}),
        (403, "/act", edit, {"Origin": f"http://127.0.0.1:{client.port + 1}"}),
        (403, "/act", edit, {"Origin": "null"}),
        (413, "/act", "", {"Content-Length": "70000"}),
        (411, "/act", "0\r\n\r\n", {"Transfer-Encoding": "chunked"}),
        (400, "/act", "{", {}),
        (400, "/place?x_m=nan&y_m=0", None, {}),
    ]:
        found, reply = client.send(path, body, **headers)
        assert (found, bool(json.loads(reply)["reason"])) == (status, True), (path, headers)
    for path in "/edits.json", "/../plan.csv", "/%2e%2e/world.npz":
        assert client.send(path)[0] == 404
    client.act("download", 400, name="plan.csv")
    client.act("change", 400, index="first", settings={})
    client.act("change", 422, index=0, settings={"type": 5})
    client.act("change", 422, index=0, settings={"locked": 5})
    client.act("change", 422, index=0, settings={"power_dbm": 10**400})
    client.act("keep_variant", 400, name=" ")
    assert client.get("/status")["revision"] == 0
    # As through an SSH tunnel.
    assert client.send("/act", edit, Host="localhost:9000", Origin="http://localhost:9000")[0] == 200
    assert "another tab" in client.act("remove", 409, revision=0, indices=[0])["reason"]
    assert len(table(client)) == len(PLAN) - 1


def test_it_listens_on_loopback_and_says_when_a_port_is_taken():
    with listening(0) as listener:
        host, port = listener.getsockname()
        assert host == "127.0.0.1"
        with pytest.raises(InputError, match="Choose another --port"), listening(port):
            pass


def test_edits_survive_a_killed_server(served, connect, inputs, tmp_path):
    before = [path.read_bytes() for path in inputs]
    command = [sys.executable, "-m", "distapp", "serve", *inputs, "--no-browser", "--port", "0"]
    with subprocess.Popen(
        [*command, "--out", tmp_path / "kept"], stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            client = connect(server.stdout.readline().strip())
            client.act("change", index=1, settings={"downtilt_deg": 9})
            client.act("keep_variant", name="tilted")
            client.act("remove", indices=[3, 4, 5])
            last = client.act("undo")
            with pytest.raises(InputError, match="another run is working"):
                served(*inputs)
        finally:
            server.kill()
    client = served(*inputs)
    assert client.get("/view") == last
    client.act("redo")
    assert [row["action"] for row in table(client, "changes.csv")].count("remove") == 3
    assert [path.read_bytes() for path in inputs] == before


def test_an_edit_that_cannot_be_saved_is_taken_back(served, inputs, monkeypatch):
    client = served(*inputs)
    before = client.get("/view")

    def fail(*_):
        raise OSError(28, os.strerror(28))

    monkeypatch.setattr("distapp._formats.atomic._sync", fail)
    assert "Free some disk space" in client.act("remove", 422, indices=[0])["reason"]
    assert client.get("/view") == before


def test_edits_of_another_plan_become_a_variant_and_other_files_are_refused(served, inputs, tmp_path):
    served(*inputs).act("remove", indices=[0])
    write_plan(inputs[1], PLAN[:6])
    with pytest.warns(InputWarning, match="kept as the variant"):
        client = served(*inputs)
    assert len(table(client)) == 6
    client.act("open_variant", name="Earlier edits 1")
    assert len(table(client)) == 14
    path = tmp_path / "kept/edits.json"
    text = path.read_text()
    for changed, reason in [
        (text.replace('"format_version":1', '"format_version":2'), "Upgrade distapp"),
        (text.replace('"S4"', '"S44"'), "does not fit this input"),
        (text.replace('"index":0', '"index":99'), "do not follow"),
        (text[:40], "is damaged"),
    ]:
        path.write_text(changed)
        with pytest.raises(InputError, match=reason):
            served(*inputs)
    write_plan(tmp_path / "kept/search/plan.csv", PLAN)
    with pytest.raises(InputError, match="is an input"):
        served(inputs[0], tmp_path / "kept/search/plan.csv")


def test_every_layer_is_drawn_under_4g_even_without_a_plan(served, tmp_path):
    source, _ = write_inputs(tmp_path, on_carrier(smooth_world()))
    client = served(source)
    assert client.send(f"/?token={client.token}")[0] == 200
    assert client.get("/view")["figures"][0]["value"] == "0"
    client.act("add", antennas=[{"site": "S1", "type": "OD", "power_dbm": 46}])
    for layer in "rsrp", "sinr", "throughput", "change", "rate_change":
        assert not np.isnan(maps_of(client.get(f"/view?layer={layer}"))[1]).all()
    assert client.get("/view?layer=coupled_load")["cells"]["coupled_load"][0] > 0


def maps_of(view):
    """The servers and the values by lane, of the tiles that were sent."""
    words = np.frombuffer(zlib.decompress(base64.b64decode(view["maps"]["words"])), "<i4")
    servers, values = np.split(words[2 * view["maps"]["tiles"] :], [64 * view["maps"]["tiles"]])
    return servers, values.view("<f4")


def test_only_what_differs_from_the_maps_that_a_page_holds_is_sent(served, inputs):
    client = served(*inputs)
    whole = client.get("/view")["maps"]
    client.bench.act("change", {"index": 0, "settings": {"power_dbm": 45}})
    part = client.get(f"/view?held={whole['stamp']}")["maps"]
    assert 0 < part["tiles"] < whole["tiles"]
    assert client.get(f"/view?held={part['stamp']}")["maps"]["tiles"] == 0
    assert client.get(f"/view?held={whole['stamp']}")["maps"]["tiles"] == whole["tiles"]


@pytest.mark.filterwarnings("ignore:.*may hold your own work")  # the test wrote it
def test_edits_that_were_saved_without_sectors_load(served, inputs, tmp_path):
    def cell(antenna, **changed):
        return {key: getattr(antenna, key) for key in ("site", *LOCKABLE)} | changed

    turned, new = cell(PLAN[1], azimuth_deg=100), cell(PLAN[4], azimuth_deg=90)
    done = [(1, cell(PLAN[1]), turned), (4, cell(PLAN[4]), None), (14, None, new)]
    steps = [[dict(zip(("index", "before", "after"), edit, strict=True))] for edit in done]
    saved = {"format_version": 1, "start": list(map(cell, PLAN)), "done": steps[:2], "undone": steps[2:]}
    (tmp_path / "kept").mkdir()
    (tmp_path / "kept/edits.json").write_text(json.dumps(saved | {"variants": {"few": [turned]}}))
    client = served(*inputs)
    assert client.act("redo")["cells"]["sector"] == [*"12313", *"123" * 3, "2"]
    score = distapp.evaluate(inputs[0], client.bench._network.plan).score
    assert client.bench._network.score() == score
    assert [client.act("undo")["changes"] for _ in range(3)] == [2, 1, 0]
    assert client.act("open_variant", name="few")["cells"]["azimuth_deg"] == [100]


def test_a_re_tune_and_its_focus_are_checked_before_it_starts(served, inputs):
    client = served(inputs[0])
    limits = {
        "actions": ["power"],
        "most_sectors": 1,
        "most_tilt_deg": 0,
        "most_turn_deg": 0,
        "most_power_db": 1,
    }
    assert "needs cells on air" in client.act("start_search", 422, seconds=5, retune=limits)["reason"]
    client.act("start_search", 400, seconds=5, retune=limits | {"actions": ["paint"]})
    assert "three corners" in client.act("set_focus", 422, corners_m=[[0, 0]])["reason"]
    assert "holds no" in client.act("set_focus", 422, corners_m=[[0, 0], [1, 0], [0, 1]])["reason"]
    assert client.send("/cells_changed")[0] == 422


def test_a_run_that_has_moved_opens_with_its_own_settings(served, inputs, tmp_path, without_ray, drawn):
    source, existing = inputs
    plan = (replace(PLAN[0], power_dbm=30), *PLAN[1:])
    result = distapp.evaluate(source, plan, out=tmp_path / "run", overrides={"existing": str(existing)})
    existing.unlink()
    view = served((tmp_path / "run").rename(tmp_path / "moved")).get("/view")
    assert (view["figures"][-1]["value"], view["proposal"]) == (f"{result.score.cost:,.1f}", None)


def test_a_search_that_fails_says_why(served, inputs):
    client = served(*inputs, overrides={"forbidden_sites": ["S0"]})
    client.act("lock", locked=True, indices=[0], whole="site")
    client.act("start_search", seconds=5)
    client.act("start_search", 422, seconds=5)
    client.bench.searches._child.wait()
    search = client.get("/status")["search"]
    assert search["state"] == "failed"
    assert "Unlock the antenna or allow the site" in search["message"]
