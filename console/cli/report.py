"""`pitwatch report`: what happened, in what order, and who did it. Reads the journal, live or not."""

import re
import sys
import time
from collections.abc import Collection, Iterator
from contextlib import closing
from decimal import Decimal
from pathlib import Path
from typing import Any

import msgspec

from console.output.shell import local_time, print_json
from mock_exchange.basics.errors import BadInput, Refused
from mock_exchange.basics.folder import DataFolder, default_folder
from mock_exchange.basics.parser import Parser
from mock_exchange.basics.text import counted, printable, spelt, unknown
from mock_exchange.basics.times import read_time
from mock_exchange.basics.units import LARGEST, to_datetime
from mock_exchange.control.tabular import write_csv
from mock_exchange.control.verbs.events import event_detail
from mock_exchange.control.views import EventDetail
from mock_exchange.journal import audit
from mock_exchange.journal.recovery import last_file
from mock_exchange.journal.store import Journal

_CSV_FIELDS = ("time", "seq", "kind", "level", "firm", "efid", "client", "operator", "reason", "text")
_CSV_FACTS = (
    "cause",
    "quotes",
    "orders",
    "kept",
    "last_heard",
    "deadline",
    "stale_trades",
    "stale_contracts",
    "stale_notional",
)


def report(words: list[str], data: Path | None) -> None:
    parser = Parser(
        "pitwatch report", "Print an incident timeline from the journal, in Markdown unless told otherwise."
    )
    parser.add_argument("--client", metavar="ID", help="only what concerns this client")
    parser.add_argument("--efid", metavar="E", help="only what concerns this EFID")
    parser.add_argument("--since", metavar="T", help="09:41, 2027-03-01T09:41 or 10m (ago); local time")
    parser.add_argument("--until", metavar="T", help="likewise")
    formats = parser.add_mutually_exclusive_group()
    formats.add_argument("--json", action="store_true", help="print JSON")
    formats.add_argument("--csv", action="store_true", help="print CSV")
    options = parser.parse_args(words)
    now = time.time_ns()
    since = read_time(options.since, now) if options.since else 0
    until = read_time(options.until, now) if options.until else LARGEST
    if since > until:
        raise BadInput("--since is later than --until")

    with closing(Journal(DataFolder(data or default_folder()).journal, read_only=True)) as journal:
        chosen = _select(journal, options.client, options.efid)
        events = [event_detail(entry, details) for entry, details in chosen if since <= entry.time <= until]
    if options.json:
        print_json([_record(event) for event in events])
    elif options.csv:
        sys.stdout.write(write_csv([*_CSV_FIELDS, *_CSV_FACTS], _csv_rows(events)))
    else:
        scope = [
            options.client,
            options.efid,
            options.since and f"since {local_time(to_datetime(since))}",
            options.until and f"until {local_time(to_datetime(until))}",
        ]
        print("\n".join(_markdown(events, ", ".join(filter(None, scope)))))


def _select(
    journal: Journal, client: str | None, efid: str | None
) -> list[tuple[audit.Entry, audit.Details]]:
    """A client's story includes what was done to its EFID as a whole, such as a kill."""
    entries = list(audit.read(journal))
    if client is None and efid is None:
        return entries
    config = last_file(journal)
    efids_of = {each.id: {each.efid} for each in (config.clients if config else ())}
    for entry, _ in entries:  # the configuration may have lost a client that the past still has
        if entry.client:
            efids_of.setdefault(entry.client, set()).update(entry.efids)
    efids = {
        *(efid for firm in (config.firms if config else ()) for efid in firm.efids),
        *(efid for entry, _ in entries for efid in entry.efids),
    }
    client, efid = _known("client", client, efids_of.keys()), _known("EFID", efid, efids)

    def concerns(entry: audit.Entry) -> bool:
        if efid and efid not in entry.efids:
            return False
        return (
            not client
            or entry.client == client
            or client in entry.clients
            or (entry.client is None and not efids_of[client].isdisjoint(entry.efids))
        )

    return [
        (entry, details) for entry, details in entries if entry.kind in audit.VENUE_WIDE or concerns(entry)
    ]


def _known(noun: str, name: str | None, names: Collection[str]) -> str | None:
    if name is None:
        return None
    if found := spelt(name, names):
        return found
    raise Refused(unknown(noun, name, names))


def _record(detail: EventDetail) -> dict[str, Any]:
    record: dict[str, Any] = msgspec.to_builtins(detail.event)
    del record["key"]
    return record | {
        "timeline": [{"time": time, "text": text} for time, text in detail.timeline],
        "details": detail.lines,
    }


def _csv_rows(events: list[EventDetail]) -> Iterator[list[object]]:
    """An event's lead-up and details are rows of their own, under its `seq`."""
    for detail in events:
        record = msgspec.to_builtins(_record(detail))
        whose = {key: record[key] for key in ("seq", "firm", "efid", "client")}
        rows = [whose | step | {"kind": "lead-up"} for step in record["timeline"]]
        rows.append(record | record["facts"])
        rows += [whose | {"time": record["time"], "kind": "detail", "text": line} for line in detail.lines]
        yield from ([row.get(key) for key in (*_CSV_FIELDS, *_CSV_FACTS)] for row in rows)


def _markdown(events: list[EventDetail], scope: str) -> Iterator[str]:
    yield f"# Incident report{f': {_plain(scope)}' if scope else ''}\n"
    if not events:
        yield "Nothing is on record."
        return
    logoffs = [each.event for each in events if each.event.kind == "logoff" and each.event.level != "info"]
    actions = sum(each.event.operator is not None for each in events)
    zone = events[0].event.time.astimezone().strftime("%Z (UTC%z)")
    yield f"{counted(len(logoffs), 'disconnect')} and {counted(actions, 'operator action')}."
    yield f"Times are {zone}.\n"
    if logoffs:
        yield "## Traded between the last sign of life and the cancel\n"
        yield "| when | client | cause | silent | cancelled | kept | trades | contracts | notional |"
        yield "|---|---|---|--:|--:|--:|--:|--:|--:|"
        for event in logoffs:
            facts: dict[str, Any] = event.facts
            cells = [
                local_time(event.time),
                event.client,
                facts["cause"],
                f"{facts['silent_seconds']:.1f} s",
                facts["quotes"] + facts["orders"],
                facts["kept"],
                facts["stale_trades"],
                facts["stale_contracts"],
                facts["stale_notional"],
            ]
            yield f"| {' | '.join(_plain(str(cell)) for cell in cells)} |"
        trades, contracts, notional = (
            sum(Decimal(event.facts[key]) for event in logoffs) for key in _CSV_FACTS[-3:]
        )
        yield f"| **total** | | | | | | {trades} | {contracts} | {notional} |\n"
    yield "## Timeline\n"
    for detail in events:
        event = detail.event
        who = f"**{_plain(event.client)}** " if event.client else ""
        why = f" (reason: {_plain(event.reason)})" if event.reason else ""
        yield f"- `{local_time(event.time)}` {who}{_plain(event.text)}{why}"
        yield from (f"  - `{local_time(time)[11:]}` {_plain(text)}" for time, text in detail.timeline)
        yield from (f"  - {_plain(line)}" for line in detail.lines)


def _plain(text: str) -> str:
    """Outside text must not become a link, an image, HTML or a table cell."""
    return re.sub(r"([\\`*_\[\]<>|&~#])", r"\\\1", printable(text))
