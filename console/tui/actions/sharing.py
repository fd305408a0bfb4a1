"""Getting rows out: to the clipboard by OSC 52, or to a file."""

import asyncio
from collections.abc import Awaitable, Callable
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

from console.tui.actions.keymap import Action
from console.tui.tasks import Tasks
from console.tui.views.navigator import Navigator
from console.tui.widgets.notice import Notice
from mock_exchange.basics.errors import Refused
from mock_exchange.basics.text import counted
from mock_exchange.control.tabular import to_csv
from mock_exchange.control.views import Page

_CLIPBOARD_BYTES = 74_000  # 100,000 in base 64, beyond which many terminals drop it without a word


class Sharing:
    def __init__(
        self,
        navigator: Navigator,
        notice: Notice,
        tasks: Tasks,
        clipboard: Callable[[str], None],
        *,
        remote: bool,
    ) -> None:
        """A `remote` console keeps out of the server's files, and uses the caller's clipboard instead."""
        self._navigator = navigator
        self._notice = notice
        self._tasks = tasks
        self._clipboard = clipboard
        self._remote = remote

    def actions(self) -> list[Action]:
        return [
            Action("copy", ("c",), "Copy the selected row, or the marked ones", self._copy),
            Action("export", ("w",), "Export the table as CSV", self._export),
        ]

    async def _export(self) -> None:
        """Every row that passes the filter, in the order shown."""
        table = self._navigator.table
        await self.export(table.source(table.cursor.query), str(table.id))

    async def export(self, page: Awaitable[Page[Any]], verb: str) -> None:
        await self._tasks.unless_slow(self._write(page, verb), f"Exporting {verb}…")

    async def _write(self, page: Awaitable[Page[Any]], verb: str) -> None:
        rows = (await page).rows
        if not rows:
            raise Refused("there are no rows to export")
        text = await asyncio.to_thread(to_csv, rows)
        self.deliver(text, counted(len(rows), "row"), verb, "csv")

    def deliver(self, text: str, what: str, verb: str, kind: str) -> None:
        """`kind` is the file's suffix, and also the flag that makes `verb` print the same in a shell."""
        if not self._remote:
            self._notice.done(f"Wrote {what} to {_save(text, f'pitwatch-{verb}', kind)}")
        elif len(text.encode()) <= _CLIPBOARD_BYTES:
            self._clipboard(text)
            self._notice.done(f"Copied {what} as {kind.upper()}.")
        else:
            raise Refused(f"too much for a clipboard: narrow it, or run `ssh HOST {verb} --{kind}`")

    def _copy(self) -> None:
        rows = self._navigator.chosen()
        self._clipboard("\n".join(map(self._navigator.table.text_of, rows)))
        self._notice.done("Copied the row." if len(rows) == 1 else f"Copied {len(rows):,} rows.")


def _save(text: str, stem: str, suffix: str) -> Path:
    """In the current folder, and never over another file."""
    stem = f"{stem}-{datetime.now():%Y%m%d-%H%M%S}"
    paths = (Path(f"{stem}{f'-{n}' * (n > 1)}.{suffix}") for n in count(1))
    try:
        path = next(path for path in paths if not path.exists())
        with path.open("x", encoding="utf-8", newline="") as file:
            file.write(text)
        return path.absolute()
    except OSError as error:
        raise Refused(f"cannot write a file in the current folder: {error.strerror}") from None
