"""Getting rows out: to the clipboard by OSC 52, or to a CSV file."""

from __future__ import annotations

import asyncio
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from console.tui.browsing import selected
from mock_exchange.basics.errors import Refused
from mock_exchange.basics.text import counted
from mock_exchange.control.tabular import to_csv

if TYPE_CHECKING:
    from console.tui.views.desk import Desk

_CLIPBOARD_BYTES = 74_000  # 100,000 in base 64, beyond which many terminals drop it without a word


def copy(desk: Desk) -> None:
    desk.app.copy_to_clipboard(desk.table.text_of(selected(desk)))
    desk.notice.done("Copied the row.")


def export(desk: Desk) -> None:
    """Every row that passes the filter, in the order shown."""
    table = desk.table
    name = table.id

    async def write() -> None:
        rows = (await table.source(table.cursor.query)).rows
        if not rows:
            raise Refused("there are no rows to export")
        text = await asyncio.to_thread(to_csv, rows)
        if not desk.remote:
            desk.notice.done(f"Wrote {counted(len(rows), 'row')} to {_save(text, f'pitwatch-{name}')}")
        elif len(text.encode()) <= _CLIPBOARD_BYTES:
            desk.app.copy_to_clipboard(text)
            desk.notice.done(f"Copied {counted(len(rows), 'row')} as CSV.")
        else:
            raise Refused(f"too much for a clipboard: filter it, or run `ssh HOST {name} --csv`")

    desk.later(write)


def _save(text: str, stem: str) -> Path:
    """In the current folder, and never over another file."""
    stem = f"{stem}-{datetime.now():%Y%m%d-%H%M%S}"
    paths = (Path(f"{stem}{f'-{n}' * (n > 1)}.csv") for n in count(1))
    try:
        path = next(path for path in paths if not path.exists())
        with path.open("x", encoding="utf-8", newline="") as file:
            file.write(text)
        return path.absolute()
    except OSError as error:
        raise Refused(f"cannot write a file in the current folder: {error.strerror}") from None
