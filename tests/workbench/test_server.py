import csv
import io
import json
import os
import subprocess
import sys
from dataclasses import replace

import pytest

import distapp
from distapp import InputError, InputWarning
from distapp._api.workbench.server import listening
from distapp._formats.plan_csv import write_plan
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
    for layer in "rsrp", "sinr", "throughput", "change":
        assert list(client.get(f"/view?layer={layer}")["plan"]["rasters"]) == [layer]
    assert "coupled_load" in client.get("/view?layer=coupled_load")["plan"]["layers"]


def test_a_run_that_has_moved_opens_with_its_own_settings(served, inputs, tmp_path, without_ray, drawn):
    source, existing = inputs
    plan = (replace(PLAN[0], power_dbm=30), *PLAN[1:])
    result = distapp.evaluate(source, plan, out=tmp_path / "run", overrides={"existing": str(existing)})
    existing.unlink()
    view = served((tmp_path / "run").rename(tmp_path / "moved")).get("/view")
    assert (view["figures"][-1]["value"], view["proposal"]) == (f"{result.score.cost:,.1f}", None)


def test_a_search_that_fails_says_why(served, inputs):
    client = served(*inputs, overrides={"forbidden_sites": ["S0"]})
    client.act("lock", locked=True, site="S0")
    client.act("start_search", seconds=5)
    client.act("start_search", 422, seconds=5)
    client.bench.searches._child.wait()
    search = client.get("/status")["search"]
    assert search["state"] == "failed"
    assert "Unlock the antenna or allow the site" in search["message"]
