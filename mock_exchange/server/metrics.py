"""Prometheus metrics. They are read on the exchange's own loop, so each scrape sees one consistent state."""

import asyncio
from collections import Counter as Tally
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import get_args

from prometheus_client import (
    CONTENT_TYPE_LATEST,
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    generate_latest,
)

from mock_exchange.alerts.kinds import KINDS
from mock_exchange.basics.vocabulary import ClientState
from mock_exchange.control.source import LiveSource
from mock_exchange.engine.disconnect.loss import Cause
from mock_exchange.journal.audit import Entry
from mock_exchange.server.ports import bind

SCRAPE_WITHIN_SECONDS = 5
MAX_SCRAPES = 32  # at once: their sockets come out of the allowance that clients need
_LATENESS_BUCKETS = (0.001, 0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1)


class Metrics:
    def __init__(self, source: LiveSource) -> None:
        self._floor = source
        self._registry = registry = CollectorRegistry()
        self._clients = Gauge(
            "pitwatch_clients", "Client applications, by state", ["state"], registry=registry
        )
        self._resting = Gauge("pitwatch_resting", "Resting orders and quotes", ["kind"], registry=registry)
        self._blocks = Gauge("pitwatch_blocks", "Blocks and trips in force", registry=registry)
        self._halted = Gauge("pitwatch_halted", "1 while the journal cannot be written", registry=registry)
        self._logoffs = Counter("pitwatch_logoffs", "Logoffs, by cause", ["cause"], registry=registry)
        self._open = Gauge("pitwatch_alerts_open", "Unacknowledged alerts", ["kind"], registry=registry)
        self._raised = Counter("pitwatch_alerts", "Alerts raised", ["kind"], registry=registry)
        self._lateness = Histogram(
            "pitwatch_deadline_lateness_seconds",
            "How long after its deadline each timed-out client was logged off",
            buckets=_LATENESS_BUCKETS,
            registry=registry,
        )
        for cause in get_args(Cause):
            self._logoffs.labels(cause)  # a series that starts at zero can be alerted on
        for kind in KINDS:
            self._raised.labels(kind)
        source.exchange.listeners.append(self._count)

    def scrape(self) -> bytes:
        state = self._floor.state
        states = Tally(account.status.state for account in state.accounts.values())
        for name in get_args(ClientState):
            self._clients.labels(name).set(states[name])
        quotes = sum(account.quote_count for account in state.accounts.values())
        self._resting.labels("quote").set(quotes)
        self._resting.labels("order").set(len(state.resting) - quotes)
        self._blocks.set(len(state.blocks))
        self._halted.set(self._floor.journal_failure is not None)
        kinds = Tally(alert.kind for alert in state.alerts.unacknowledged())
        for kind in KINDS:
            self._open.labels(kind).set(kinds[kind])
        return generate_latest(self._registry)

    def _count(self, entry: Entry) -> None:
        if entry.kind == "alert":
            self._raised.labels(entry.facts["alert"]).inc()
        elif entry.kind == "logoff":
            self._logoffs.labels(entry.facts["cause"]).inc()
            if "lateness_seconds" in entry.facts:
                self._lateness.observe(float(entry.facts["lateness_seconds"]))


@asynccontextmanager
async def exposing(source: LiveSource, host: str, port: int) -> AsyncIterator[int]:
    metrics = Metrics(source)
    scrapes: list[asyncio.StreamWriter] = []

    async def answer(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        scrapes.append(writer)
        if len(scrapes) > MAX_SCRAPES:  # the oldest goes, so that idle sockets keep no scraper out
            scrapes.pop(0).close()
        # Cancellation too: at shutdown, Python 3.11 would log it as an error.
        with suppress(OSError, EOFError, asyncio.LimitOverrunError, asyncio.CancelledError):
            async with asyncio.timeout(SCRAPE_WITHIN_SECONDS):
                writer.write(_response(await reader.readuntil(b"\r\n\r\n"), metrics))
                await writer.drain()
        with suppress(ValueError):
            scrapes.remove(writer)
        writer.close()

    listener = bind("metrics", host, port)
    server = await asyncio.start_server(answer, sock=listener)
    try:
        yield listener.getsockname()[1]
    finally:
        server.close()


def _response(request: bytes, metrics: Metrics) -> bytes:
    if request.startswith((b"GET /metrics ", b"GET /metrics?")):
        status, kind, body = "200 OK", CONTENT_TYPE_LATEST, metrics.scrape()
    else:
        status, kind, body = "404 Not Found", "text/plain", b"Try GET /metrics\n"
    return f"HTTP/1.0 {status}\r\nContent-Type: {kind}\r\nContent-Length: {len(body)}\r\n\r\n".encode() + body
