"""The handover as one page of text, for a shell or a console."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from mock_exchange.basics.money import loss_and_turnover
from mock_exchange.basics.text import counted, some_of
from mock_exchange.control.answers.incidents import HandoverSummary, IncidentRow

INCIDENTS_ON_A_PAGE = 10  # of those that closed
NOTES_ON_A_PAGE = 3


def page(summary: HandoverSummary) -> Iterator[tuple[str, bool]]:
    """Each line, and whether it is a heading. What is open or in force is never cut short."""

    def clock(moment: datetime) -> str:
        local = moment.astimezone()
        return f"{local:{'' if local.date() == summary.time.astimezone().date() else '%Y-%m-%d '}%H:%M:%S}"

    def opened(row: IncidentRow) -> Iterator[str]:
        yield f"{row.id}: {row.title}. It is {row.state}, and {row.owner or 'nobody'} has it."
        yield f"    It began at {clock(row.began)}: {loss_and_turnover(row.loss, row.turnover)}."
        if earlier := row.notes[:-NOTES_ON_A_PAGE]:
            yield f"    `report --incident {row.id}` has {counted(len(earlier), 'earlier note')}."
        yield from (f"    {clock(note.time)} {note.by}: {note.text}" for note in row.notes[-NOTES_ON_A_PAGE:])
        yield f"    Next: {row.next_step}."

    def closed(row: IncidentRow) -> str:
        when = f" at {clock(row.closed)}" if row.closed else ""
        line = f"{row.id}: {row.title}. Closed by {row.closed_by or 'itself'}{when}{_because(row.cause)}"
        if row.file_by:
            line += f" ({counted(row.to_review, 'trade')} still to review, by {clock(row.file_by)})"
        return line

    by_fault: dict[str, list[str]] = {}
    for each in summary.faults:
        by_fault.setdefault(each.fault, []).append(each.client)
    # An incident that closed by itself needed nobody, so those give way first.
    shown = sorted(summary.closed, key=lambda row: (not row.to_review, row.closed_by is None))[
        :INCIDENTS_ON_A_PAGE
    ]
    more = len(summary.closed) - len(shown)
    sections: dict[str, Sequence[str]] = {
        "Open incidents": [line for row in summary.open for line in opened(row)],
        "Blocks in force": [
            f"{each.kind} on {each.scope}, set by {each.set_by} at {clock(each.since)}{_because(each.reason)}"
            f" ({each.lifted_by} can lift it, with `{each.command} --id {each.id}`)"
            for each in summary.blocks
        ],
        "On probation": [
            f"{each.client or each.efid}: {each.rate:,} a second until {clock(each.ends)}, by {each.set_by}"
            for each in summary.probations
        ],
        "Trading halts": [
            f"{each.underlying}, halted by {each.set_by} at {clock(each.since)}{_because(each.reason)}"
            for each in summary.halts
        ],
        "Simulated faults": [
            f"{fault} on {some_of(clients, len(clients))}" for fault, clients in by_fault.items()
        ],
        "Limits and settings that differ from the file": summary.changes,
        f"Closed since {clock(summary.since)}": [*map(closed, shown), *[f"and {more:,} more"] * bool(more)],
    }
    yield f"Handover at {summary.time.astimezone():%Y-%m-%d %H:%M:%S %Z}", True
    yield (
        f"{counted(summary.alerts, 'alert')} not acknowledged."
        + f" HALTED: {summary.halted}" * bool(summary.halted),
        False,
    )
    for heading, lines in sections.items():
        yield "", False
        yield heading if lines else f"{heading}: none", True
        yield from ((f"  {line}", False) for line in lines)


def _because(reason: str | None) -> str:
    return f": {reason}" if reason else ""
