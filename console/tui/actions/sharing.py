"""Getting rows out: to the clipboard by OSC 52, to a file, or to a browser's downloads."""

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
from mock_exchange.control.answers.paging import Page
from mock_exchange.control.tabular import to_csv

_CLIPBOARD_BYTES = 74_000  # 100,000 in base 64, beyond which many terminals drop it without a word

Download = Callable[[str, str], None]  # takes a file's name and its text


class Sharing:
    def __init__(
        self,
        navigator: Navigator,
        notice: Notice,
        tasks: Tasks,
        clipboard: Callable[[str], None],
        download: Download | None,
        *,
        remote: bool,
    ) -> None:
        """A `remote` console keeps out of the server's files. It uses `download`, or else the clipboard."""
        self._navigator = navigator
        self._notice = notice
        self._tasks = tasks
        self._clipboard = clipboard
        self._download = download
        self._remote = remote

    def actions(self) -> list[Action]:
        return [
            Action("copy", ("c",), "Copy the selected row, or the marked ones", self._copy),
            Action("export", ("w",), "Export the table as CSV", self._export),
        ]

    async def _export(self) -> None:
        """Export every row that passes the filter, in the order shown."""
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
            self._notice.done(f"Wrote {what} to {save(text, verb, kind)}")
        elif self._download:
            name = f"{_stem(verb)}.{kind}"
            self._download(name, text)
            self._notice.done(f"Sent {what} to your browser's downloads, as {name}")
        elif len(text.encode()) <= _CLIPBOARD_BYTES:
            self._clipboard(text)
            self._notice.done(f"Copied {what} as {kind.upper()}.")
        else:
            raise Refused(f"too much for a clipboard: narrow it, or run `ssh HOST {verb} --{kind}`")

    def _copy(self) -> None:
        rows = self._navigator.chosen()
        self._clipboard("\n".join(map(self._navigator.table.text_of, rows)))
        self._notice.done("Copied the row." if len(rows) == 1 else f"Copied {len(rows):,} rows.")


def _stem(subject: str) -> str:
    return f"pitwatch-{subject}-{datetime.now():%Y%m%d-%H%M%S}"


def save(text: str, subject: str, suffix: str, folder: Path = Path()) -> Path:
    """Write a new file, by default in the current folder. An existing file is never replaced."""
    stem = _stem(subject)
    paths = (folder / f"{stem}{f'-{n}' * (n > 1)}.{suffix}" for n in count(1))
    try:
        path = next(path for path in paths if not path.exists())
        with path.open("x", encoding="utf-8", newline="") as file:
            file.write(text)
        return path.absolute()
    except OSError as error:
        raise Refused(f"cannot write a file in the current folder: {error.strerror}") from None
