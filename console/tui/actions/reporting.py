"""The write-up of an incident: read on screen, and saved as a page to send."""

import asyncio
from collections.abc import Iterator
from functools import partial

from msgspec.structs import replace

from console.output import handover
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
from mock_exchange.control.answers.incidents import AlertRow, IncidentRow
from mock_exchange.control.verbs.report import STANDARD_OUTPUT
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
            Action("write-up", ("W",), "Report on the selected row", self._of_row, 1, "report",
                   on=("incidents", "alerts", "events")),
            Action("open-alert", ("enter",), "Report on the selected incident or alert", self._of_row,
                   on=("incidents", "alerts"), searchable=False),
            Action("write-up-latest", ("W",), "Report on the banner's incident, or on the latest",
                   self._of_banner, 11, "report"),
            Action("handover", ("H",), "Brief the next shift", partial(self.hand_over, verbs.Handover()), 9,
                   on=("incidents", "alerts")),
        ]
        # fmt: on

    async def hand_over(self, verb: verbs.Handover) -> None:
        (title, _), *page = handover.page(await self._poller.ask(verb))
        lines: list[Line] = []
        for line, is_heading in page:
            words = line.lstrip()
            indent = [Span(line.removesuffix(words))] * (words != line)  # from which a long line hangs
            lines.append([*indent, Span(words, "accent bold" if is_heading else "")])
        self._open(Reader([Span(title)], lines))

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
        reader.show([Span(document.title)], partial(_lines, document), offers)

    async def _document(self, report: verbs.Report) -> Document:
        findings = await self._poller.ask(report, slow=True)
        assert isinstance(findings, Findings)
        return await asyncio.to_thread(compose, findings)

    def _save(self, document: Document) -> None:
        self._sharing.deliver(html.page(document), "the report", verbs.Report.name, "html")

    async def _of_row(self) -> None:
        row = self._navigator.selected()
        if isinstance(row, IncidentRow):
            await self.run(verbs.Report(incident=row.id))
        else:
            await self.run(
                verbs.Report(alert=row.id) if isinstance(row, AlertRow) else verbs.Report(event=row.seq)
            )

    async def _of_banner(self) -> None:
        status = self._poller.status
        incident = status and ((status.banner and status.banner.incident) or status.incident)
        await self.run(verbs.Report(incident=incident.id if incident else None))


def _lines(document: Document, width: int) -> Iterator[Line]:
    yield from (
        [Span(f"{figure:>12} ", "bold"), Span(caption, "muted")] for figure, caption in document.key_figures
    )
    yield BLANK
    yield from (
        [Span(line, "accent bold" if heading else "")] for line, heading in text.plain(document, width)
    )
