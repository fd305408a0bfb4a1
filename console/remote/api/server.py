"""The API's server: it checks who is asking, and then asks the exchange as the desk."""

import asyncio
import hmac
import logging
import re
import secrets
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

import msgspec
from aiohttp import web

from console.remote import hosts, http
from console.remote.api import TOKEN_FILE, openapi
from console.remote.api.operations import OPERATIONS
from console.remote.capacity import PendingConnections
from console.remote.messages import Settings
from console.remote.private_file import make_private, write_private
from mock_exchange.basics.errors import BadInput, BadUsage, PitwatchError, Unreachable
from mock_exchange.basics.text import excerpt, unknown
from mock_exchange.control.client import ControlClient

MAX_BODY_BYTES = 64 << 10
BYTES_A_SECOND = 2 << 20  # from a connection that has shown the token
ROWS_A_WRITE = 1_000
NAME_ON_THE_RECORD = "api"
DOCUMENT = "/v1/openapi.json"
_TOKEN = re.compile(rb"[\w.~+/=-]{16,500}")
_JSON = "application/json"

log = logging.getLogger("pitwatch.api")


@asynccontextmanager
async def serving(settings: Settings, listener: int) -> AsyncIterator[None]:
    api, pending = _Api(Path(settings.data)), PendingConnections(settings.limits)
    # Cancelled, so that an `expect` ends when its caller has gone.
    server = await http.listen(listener, api.answer, pending, log, handler_cancellation=True)
    try:
        yield
    finally:
        server.close()


def _token(path: Path) -> bytes:
    """The bearer token, made at the first start. An existing one is used, so that a test may choose it."""
    if not path.exists():
        write_private(path, f"{secrets.token_urlsafe(32)}\n".encode())
    make_private(path)
    if not _TOKEN.fullmatch(token := path.read_bytes().strip()):
        raise PitwatchError(f"{path} must hold one token of at least 16 letters and digits; or remove it")
    return token


class _Api:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._token = _token(folder / TOKEN_FILE)
        self._document = msgspec.json.encode(openapi.document())

    async def answer(self, request: web.BaseRequest) -> web.StreamResponse:
        if refusal := self._admit(request):
            refusal.force_close()
            return refusal
        name = request.path.removeprefix("/v1/")
        if request.path != DOCUMENT and name not in OPERATIONS:
            problem = unknown("verb", name, OPERATIONS)
            return _problem(404, problem if problem.endswith("?") else f"{problem}; {DOCUMENT} lists them")
        if request.method != (method := "GET" if request.path == DOCUMENT else "POST"):
            return _problem(405, f"use {method}", Allow=method)
        if request.path == DOCUMENT:
            return web.Response(body=self._document, content_type=_JSON)
        if request.query_string:  # ignoring `?dry_run=true` would be dangerous
            return _problem(400, "give the fields as a JSON object in the body, not in the address")
        if (body := await _body(request)) is None:
            return _problem(413, f"a body may have {MAX_BODY_BYTES:,} bytes")
        return await self._perform(request, name, body)

    def _admit(self, request: web.BaseRequest) -> web.Response | None:
        headers = request.headers
        if not hosts.is_our_origin(headers.get("Origin"), headers.get("Host", "")):
            return _problem(403, f"a page from {excerpt(headers['Origin'])} may not use this server")
        scheme, _, token = headers.get("Authorization", "").partition(" ")
        if scheme.casefold() != "bearer" or not hmac.compare_digest(
            token.strip().encode(errors="replace"), self._token
        ):
            advice = "that is not this exchange's token; " * (scheme.casefold() == "bearer")
            advice += f"send `Authorization: Bearer TOKEN`, with the token in the data folder's {TOKEN_FILE}"
            return _problem(401, advice, **{"WWW-Authenticate": "Bearer"})
        if connection := http.connection_of(request):
            connection.is_operator, connection.bytes_a_second = True, BYTES_A_SECOND
        return None

    async def _perform(self, request: web.BaseRequest, name: str, body: bytes) -> web.StreamResponse:
        operation = OPERATIONS[name]
        try:
            values = operation.read(body)
        except BadInput as error:
            return _problem(400, f"{name}: {error}")
        try:
            async with ControlClient(self._folder, user=NAME_ON_THE_RECORD) as control:
                answer = await operation.perform(control, values)
        except PitwatchError as error:
            status = 400 if isinstance(error, BadInput | BadUsage) else 409
            return _problem(503 if isinstance(error, Unreachable) else status, str(error))
        if isinstance(answer, list) and len(answer) > ROWS_A_WRITE:
            return await _in_parts(request, answer)
        return web.Response(body=msgspec.json.encode(answer), content_type=_JSON)


async def _body(request: web.BaseRequest) -> bytes | None:
    """The request's body, or None if it is too large, whether or not it says its size."""
    if (request.content_length or 0) > MAX_BODY_BYTES:
        return None
    if request.headers.get("Expect", "").casefold() == "100-continue":
        await request.writer.write(b"HTTP/1.1 100 Continue\r\n\r\n")
    body = b""
    while len(body) <= MAX_BODY_BYTES and (part := await request.content.readany()):
        body += part
    return body if len(body) <= MAX_BODY_BYTES else None


async def _in_parts(request: web.BaseRequest, rows: list[Any]) -> web.StreamResponse:
    """SSH logins share this loop, and a table can have a million rows."""
    response = web.StreamResponse(headers={"Content-Type": _JSON})
    await response.prepare(request)
    for at in range(0, len(rows), ROWS_A_WRITE):
        await response.write((b"," if at else b"[") + msgspec.json.encode(rows[at : at + ROWS_A_WRITE])[1:-1])
        await asyncio.sleep(0)
    await response.write_eof(b"]")
    return response


def _problem(status: int, cause: str, **headers: str) -> web.Response:
    body = msgspec.json.encode(openapi.Problem(cause))
    return web.Response(status=status, body=body, content_type=_JSON, headers=headers)
