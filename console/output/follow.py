"""`--follow`: a line for each event or alert as it comes, until Ctrl+C or until nobody is reading."""

import asyncio
import json
import select
import sys
from collections.abc import Sequence

import msgspec

from console.output.shell import local_time
from mock_exchange.basics.text import printable
from mock_exchange.control.answers.events import EventRow
from mock_exchange.control.answers.incidents import AlertRow
from mock_exchange.control.client import ControlClient
from mock_exchange.control.grammar import Invocation
from mock_exchange.control.tabular import to_csv
from mock_exchange.control.verbs import Alerts, Events, Follow

LOOK_EVERY_SECONDS = 0.1
PATIENCE_SECONDS = 3_600  # an exchange that is only stalled will have news worth waiting for


async def follow(control: ControlClient, invocation: Invocation) -> None:
    verb = invocation.verb
    question = Follow(
        events=verb if isinstance(verb, Events) else None, alerts=verb if isinstance(verb, Alerts) else None
    )
    if invocation.csv:
        sys.stdout.write(to_csv([], EventRow if question.events else AlertRow))
    async with control:
        await _print_news(control, question, invocation)


async def _print_news(control: ControlClient, question: Follow, invocation: Invocation) -> None:
    while not _reader_has_gone():
        news = await control.ask(question, PATIENCE_SECONDS)
        rows: Sequence[EventRow | AlertRow] = news.events or news.alerts
        for row in rows:
            print(_line(row, invocation))
        sys.stdout.flush()
        question = msgspec.structs.replace(question, after=news.place)
        await asyncio.sleep(0 if news.more else LOOK_EVERY_SECONDS)


def _line(row: EventRow | AlertRow, invocation: Invocation) -> str:
    if invocation.json:
        return json.dumps(msgspec.to_builtins(row)).replace("\x7f", "\\u007f")
    if invocation.csv:
        return to_csv([row]).splitlines()[1]
    if isinstance(row, AlertRow):
        times = f" ({row.count:,} times)" if row.count > 1 else ""
        return printable(f"{local_time(row.updated)} alert {row.id} {row.kind}: {row.text}{times}")
    who = f" {row.client}" if row.client else ""
    why = f" ({row.reason})" if row.reason else ""
    return printable(f"{local_time(row.time)} {row.seq} {row.kind}{who}: {row.text}{why}")


def _reader_has_gone() -> bool:
    """Without this, `alerts --follow | head -1` would hang until there was a second line to fail on."""
    try:
        output = sys.stdout.fileno()
    except (OSError, ValueError):  # not a real file
        return False
    poll = select.poll()
    poll.register(output, select.POLLHUP | select.POLLERR)
    return any(happened & (select.POLLHUP | select.POLLERR) for _, happened in poll.poll(0))
