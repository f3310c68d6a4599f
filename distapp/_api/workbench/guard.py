"""Keeps out other users of the machine, and other sites that are open in the browser."""

import re
import secrets

from starlette.requests import Request
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

MOST_BODY_BYTES = 65_536
# Any port, since an SSH tunnel may end at another.
_LOOPBACK = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:[0-9]{1,5})?", re.IGNORECASE)
HEADERS = {
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "strict-origin",  # never the token
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Frame-Options": "DENY",
}


def refusal(status: int, reason: str) -> JSONResponse:
    return JSONResponse({"reason": reason}, status, HEADERS)


class Guard:
    """The token is in no cookie, since a browser sends those to every port of a host."""

    def __init__(self, app: ASGIApp, token: str) -> None:
        self._app, self._token = app, token.encode()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await (self._objection(Request(scope)) or self._app)(scope, receive, send)

    def _objection(self, request: Request) -> JSONResponse | None:
        headers, own_address = request.headers, "Open the address that `distapp serve` printed."
        host = headers.get("host", "")
        if not _LOOPBACK.fullmatch(host):
            return refusal(403, f"The workbench answers only as 127.0.0.1 or localhost. {own_address}")
        if headers.get("origin", f"http://{host}") != f"http://{host}":
            return refusal(403, f"The request came from another site. {own_address}")
        token = headers.get("authorization", "").removeprefix("Bearer ")
        if request.scope["path"] == "/":
            token = request.query_params.get("token", "")
        if not secrets.compare_digest(token.encode(), self._token):
            return refusal(401, f"The token is missing, or is that of an earlier server. {own_address}")
        if "transfer-encoding" in headers:
            return refusal(411, "A request must state its length. Send Content-Length.")
        if int(headers.get("content-length", 0)) > MOST_BODY_BYTES:
            return refusal(
                413, f"A request holds at most {MOST_BODY_BYTES:,} bytes. Send fewer edits at once."
            )
        return None
