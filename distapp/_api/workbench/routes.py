"""The workbench's addresses. Each checks its request and calls the bench. A refusal has a `reason`."""

import secrets
import threading
from collections.abc import Callable
from typing import Any

from pydantic import BaseModel, FiniteFloat, ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp

from distapp._api.workbench.bench import ACTIONS, Bench
from distapp._api.workbench.downloads import DOWNLOADS
from distapp._api.workbench.guard import HEADERS, Guard, refusal
from distapp._model.errors import InputError


class _View(BaseModel):
    layer: str = "cells"
    carrier: str = ""
    preview: bool = False
    held: str = ""  # the stamp of the maps that the page has


class _Act(_View):
    revision: int  # of the view that the user acted on
    action: str
    arguments: dict[str, Any] = {}


class _Place(_View):
    x_m: FiniteFloat
    y_m: FiniteFloat


def make_app(bench: Bench, token: str) -> ASGIApp:
    turn = threading.Lock()

    def route(path: str, answer: Callable[[Bench, Request, bytes], Response], method: str = "GET") -> Route:
        def in_turn(request: Request, body: bytes) -> Response:
            with turn:
                return answer(bench, request, body)

        async def endpoint(request: Request) -> Response:
            try:
                response = await run_in_threadpool(in_turn, request, await request.body())
            except InputError as error:
                return refusal(422, str(error))
            except ValidationError as error:
                fault = error.errors()[0]
                return refusal(400, f"{'.'.join(map(str, fault['loc'])) or 'The request'}: {fault['msg']}.")
            response.headers.update(HEADERS)
            return response

        return Route(path, endpoint, methods=[method])

    routes = [route("/", _page), route("/status", _status), route("/view", _view), route("/place", _place)]
    routes += [route("/diagnosis", _diagnosis)]
    routes += [route("/act", _act, "POST"), *(route(f"/{name}", _download(name)) for name in DOWNLOADS)]
    return Guard(Starlette(routes=routes, exception_handlers={Exception: _fault}), token)


def _fault(request: Request, error: Exception) -> Response:
    return refusal(500, "distapp met a fault of its own. Its terminal has the details; your edits are safe.")


def _page(bench: Bench, request: Request, body: bytes) -> Response:
    nonce = secrets.token_urlsafe()
    policy = (
        f"default-src 'none'; img-src data: {bench.drawing.tiles_origin}; style-src 'unsafe-inline'; "
        f"script-src 'nonce-{nonce}'; connect-src 'self'; base-uri 'none'; form-action 'none'"
    )
    return HTMLResponse(bench.page(nonce), headers={"Content-Security-Policy": policy})


def _status(bench: Bench, request: Request, body: bytes) -> Response:
    return JSONResponse(bench.status())


def _view(bench: Bench, request: Request, body: bytes) -> Response:
    asked = _View.model_validate(dict(request.query_params))
    return JSONResponse(bench.view(asked.layer, asked.carrier, asked.preview, asked.held))


def _place(bench: Bench, request: Request, body: bytes) -> Response:
    asked = _Place.model_validate(dict(request.query_params))
    return JSONResponse(bench.place(asked.x_m, asked.y_m, asked.preview))


def _diagnosis(bench: Bench, request: Request, body: bytes) -> Response:
    return JSONResponse(bench.diagnosis(_View.model_validate(dict(request.query_params)).preview))


def _act(bench: Bench, request: Request, body: bytes) -> Response:
    asked = _Act.model_validate_json(body)
    if asked.action not in ACTIONS or "self" in asked.arguments:
        return refusal(400, f"action: there is no such action. Choose from {', '.join(ACTIONS)}.")
    if asked.revision != bench.revision:
        return refusal(409, "The network was changed in another tab. This one has caught up: try again.")
    bench.act(asked.action, asked.arguments)
    return JSONResponse(bench.view(asked.layer, asked.carrier, asked.preview, asked.held))


def _download(name: str) -> Callable[[Bench, Request, bytes], Response]:
    def answer(bench: Bench, request: Request, body: bytes) -> Response:
        file_name, content = bench.download(name)
        headers = {"Content-Disposition": f'attachment; filename="{file_name}"'}
        return Response(content, 200, headers, "application/octet-stream")

    return answer
