"""Listening on loopback, and sending the browser there."""

import secrets
import socket
import sys
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import uvicorn

from distapp._api.workbench.bench import Bench
from distapp._api.workbench.routes import make_app
from distapp._model.errors import InputError

HOST, USUAL_PORT = "127.0.0.1", 8750


@contextmanager
def listening(port: int | None) -> Iterator[socket.socket]:
    """Given no port, the usual one, or else any that is free."""
    # asyncio switches off Nagle's delay, of 40 ms a reply, only on a socket that names its protocol.
    with socket.socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP) as listener:
        if sys.platform != "win32":  # where it would let two servers share a port
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            listener.bind((HOST, USUAL_PORT if port is None else port))
        except (OSError, OverflowError) as error:
            if port is not None:
                reason = getattr(error, "strerror", "it is out of range")
                raise InputError(f"port {port}: cannot be used ({reason}). Choose another --port.") from None
            listener.bind((HOST, 0))
        listener.listen()
        yield listener


def make_server(bench: Bench, listener: socket.socket) -> tuple[uvicorn.Server, str]:
    """The server, and its address with a new token."""
    token = secrets.token_urlsafe(24)
    # No log of requests, which would hold the token.
    config = uvicorn.Config(
        make_app(bench, token), http="h11", ws="none", lifespan="off", access_log=False, log_config=None
    )
    return uvicorn.Server(config), f"http://{HOST}:{listener.getsockname()[1]}/?token={token}"


def run_server(bench: Bench, listener: socket.socket, browser: bool) -> None:
    server, address = make_server(bench, listener)
    with TemporaryDirectory() as private, suppress(KeyboardInterrupt):
        print(f"Edits are kept in {bench.folder}. Ctrl-C stops the workbench.", file=sys.stderr)
        print(address, flush=True)
        if browser:
            # Other users can read a browser's command line, so the token goes through a private file.
            way_in = Path(private, "workbench.html")
            way_in.write_text(f'<meta http-equiv="refresh" content="0; url={address}">')
            threading.Thread(target=webbrowser.open, args=[way_in.as_uri()], daemon=True).start()
        server.run([listener])
