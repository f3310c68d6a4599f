import http.client
import json
import threading
from contextlib import ExitStack, closing
from urllib.parse import urlsplit

import pytest

from distapp._api.display import Display
from distapp._api.workbench.opening import opened
from distapp._api.workbench.server import listening, make_server
from tests.chromium import browser  # noqa: F401  (a fixture)


class Client:
    def __init__(self, address):
        self.address, parts = address, urlsplit(address)
        self.port, self.token = parts.port, parts.query.removeprefix("token=")

    def send(self, path, body=None, **headers):
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)) as connection:
            headers = {"Authorization": f"Bearer {self.token}"} | headers
            connection.request("GET" if body is None else "POST", path, body, headers)
            reply = connection.getresponse()
            return reply.status, reply.read()

    def get(self, path):
        status, body = self.send(path)
        assert status == 200, body
        return json.loads(body)

    def act(self, action, expected=200, revision=None, **arguments):
        revision = self.get("/status")["revision"] if revision is None else revision
        status, body = self.send(
            "/act", json.dumps({"revision": revision, "action": action, "arguments": arguments})
        )
        assert status == expected, body
        return json.loads(body)


@pytest.fixture
def connect():
    return Client


@pytest.fixture
def served(tmp_path):
    """Serves in a thread, after ending any earlier server. The client also has the `bench`."""

    def serve(source, plan=None, overrides=()):
        stack.close()
        listener = stack.enter_context(listening(0))
        bench = stack.enter_context(opened(source, plan, tmp_path / "kept", None, overrides, Display(False)))
        server, address = make_server(bench, listener)
        thread = threading.Thread(target=server.run, args=[[listener]])
        thread.start()
        stack.callback(thread.join)
        stack.callback(setattr, server, "should_exit", True)
        client = Client(address)
        client.bench, client.stop = bench, stack.close
        return client

    with ExitStack() as stack:
        yield serve
