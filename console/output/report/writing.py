"""Printing a report in the form that was asked for, or saving it."""

import sys
from collections.abc import Iterator
from pathlib import Path

from console.output.report import html, text
from console.output.report.wording import compose
from mock_exchange.basics.errors import Refused
from mock_exchange.basics.folder import user_path
from mock_exchange.basics.text import printable
from mock_exchange.control.tabular import write_csv
from mock_exchange.control.verbs.report import STANDARD_OUTPUT, Records, Report
from mock_exchange.journal.reporting.findings import Findings

_CSV_COLUMNS = (
    *("time", "seq", "kind", "level", "firm", "efid", "client", "operator", "reason", "text"),
    *("cause", "quotes", "orders", "kept", "last_heard", "deadline"),
    *("stale_trades", "stale_contracts", "stale_notional"),
)


def write(report: Report, answer: Findings | Records) -> None:
    """Print or save a report. An answer that is a list of records is written as CSV."""
    if not isinstance(answer, Findings):
        sys.stdout.write(write_csv(_CSV_COLUMNS, _csv_rows(answer)))
    elif report.html is None:
        print("\n".join(text.markdown(compose(answer))))
    else:
        deliver(html.page(compose(answer)), report.html)


def deliver(page: str, destination: str) -> None:
    if destination == STANDARD_OUTPUT:
        sys.stdout.write(page)
    else:
        _save(page, user_path(destination))


def _save(page: str, path: Path) -> None:
    """Replace only a file named .html, so that a typing slip cannot destroy a journal or a venue's file."""
    if path.is_file() and path.stat().st_size and path.suffix.casefold() not in (".html", ".htm"):
        raise Refused(f"{path} exists and is not named .html, so it was left as it is; name another file")
    try:
        path.write_text(page, "ascii")
    except OSError as error:
        raise Refused(f"cannot write {path}: {error.strerror}") from None
    print(printable(f"Wrote {path}."))


def _csv_rows(records: Records) -> Iterator[list[object]]:
    """An event's lead-up and details are rows of their own, under its `seq`."""
    for record in records:
        whose = {key: record[key] for key in ("seq", "firm", "efid", "client")}
        rows = [whose | step | {"kind": "lead-up"} for step in record["timeline"]]
        rows.append(record["facts"] | record)
        rows += [
            whose | {"time": record["time"], "kind": "detail", "text": line} for line in record["details"]
        ]
        yield from ([row.get(key) for key in _CSV_COLUMNS] for row in rows)
