"""The write-up of an incident: read on screen, and saved as a page to send."""

import asyncio
from collections.abc import Iterator
from functools import partial

from msgspec.structs import replace

from console.output.report import html, text
from console.output.report.document import Document
from console.output.report.wording import compose
from console.tui.actions.keymap import Action
from console.tui.actions.sharing import Sharing
from console.tui.dialogs.dialog import Opener
from console.tui.dialogs.reader import Offer, Reader, SlowReader
from console.tui.poller import Poller
from console.tui.spans import BLANK, Line, Span
from console.tui.tasks import Step, Tasks
from console.tui.views.navigator import Navigator
from mock_exchange.basics.errors import BadInput
from mock_exchange.control import verbs
from mock_exchange.control.verbs.report import STANDARD_OUTPUT
from mock_exchange.control.views import AlertRow
from mock_exchange.journal.reporting.findings import Findings


class Reporting:
    def __init__(
        self, navigator: Navigator, poller: Poller, sharing: Sharing, tasks: Tasks, open_dialog: Opener
    ) -> None:
        self._navigator = navigator
        self._poller = poller
        self._sharing = sharing
        self._tasks = tasks
        self._open = open_dialog

    def actions(self) -> list[Action]:
        # fmt: off
        return [
            Action("write-up", ("W",), "Report on the selected alert or event", self._of_row, 1, "report",
                   on=("alerts", "events")),
            Action("open-alert", ("enter",), "Report on the selected alert", self._of_row, on=("alerts",),
                   searchable=False),
            Action("write-up-latest", ("W",), "Report on the banner's alert, or on the latest incident",
                   self._of_banner, 11, "report"),
        ]
        # fmt: on

    async def run(self, report: verbs.Report) -> None:
        if report.records or report.html not in (None, STANDARD_OUTPUT):
            raise BadInput(
                "--json, --csv and a file's name are for a shell; here, a bare --html saves a page"
            )
        if report.html:
            self._save(await self._document(report))
        else:
            self._open(SlowReader("Incident report", "Reading the journal…", partial(self._fill, report)))

    async def _fill(self, report: verbs.Report, reader: Reader) -> None:
        def offer(key: str, label: str, step: Step) -> Offer:
            return Offer(key, label, partial(self._tasks.attempt, step))

        document = await self._document(report)
        offers = [offer("w", "save as HTML", partial(self._save, document))]
        if not report.full:
            offers.append(offer("f", "in full", partial(self.run, replace(report, full=True))))
        reader.show([Span(document.title)], list(_lines(document)), offers)

    async def _document(self, report: verbs.Report) -> Document:
        findings = await self._poller.ask(report, slow=True)
        assert isinstance(findings, Findings)
        return await asyncio.to_thread(compose, findings)

    def _save(self, document: Document) -> None:
        self._sharing.deliver(html.page(document), "the report", verbs.Report.name, "html")

    async def _of_row(self) -> None:
        row = self._navigator.selected()
        await self.run(
            verbs.Report(alert=row.id) if isinstance(row, AlertRow) else verbs.Report(event=row.seq)
        )

    async def _of_banner(self) -> None:
        banner = self._poller.status.banner if self._poller.status else None
        grave = banner.alert if banner and banner.alert.severity != "minor" else None
        await self.run(verbs.Report(alert=grave.id if grave else None))


def _lines(document: Document) -> Iterator[Line]:
    yield from (
        [Span(f"{figure:>12} ", "bold"), Span(caption, "muted")] for figure, caption in document.key_figures
    )
    yield BLANK
    yield from ([Span(line, "accent bold" if heading else "")] for line, heading in text.plain(document))
