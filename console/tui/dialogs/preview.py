"""What the exchange says that a change would do, as lines of a confirmation."""

from collections.abc import Sequence

from console.tui import formats
from console.tui.spans import Line, Span, joined, wrap
from mock_exchange.basics.text import interest
from mock_exchange.control.answers.outcome import Outcome
from mock_exchange.control.verb import Action

_CLIENTS_NAMED = 5

Previews = dict[Action, Outcome | str]  # a string says why the verb would be refused


def effect(previews: Previews, width: int) -> list[Line]:
    outcomes = [answer for answer in previews.values() if isinstance(answer, Outcome)]
    others = dict.fromkeys(f"▲ {each}" for outcome in outcomes for each in outcome.others)
    lines = [part for text in others for part in wrap([Span(text, "late bold")], width, 2)]
    lines += _tally(outcomes, width)
    for answer in previews.values():
        if isinstance(answer, str):
            lines += wrap([Span(f"✖ {answer}", "logged_off")], width, 2)
        else:
            bullet = "· " * (len(previews) > 1)
            lines += wrap([Span(bullet, "muted"), Span(answer.text)], width, len(bullet))
            lines += (part for line in _particulars(answer) for part in wrap(line, width, 2))
    return lines


def _particulars(outcome: Outcome) -> list[Line]:
    """Each change that it makes or block that it lifts, or else the clients that it reaches."""
    if outcome.parties:
        pairs = zip(outcome.parties, outcome.changes, strict=True)
        return [
            [Span(party.efid, "accent bold"), Span(change.removeprefix(party.efid))]
            for party, change in pairs
        ]
    if outcome.changes:
        return [[Span(change[0], "accent bold"), Span(change[1:])] for change in outcome.changes]
    if outcome.lifted:
        return [
            [
                Span(f"■ {block.scope}", "blocked bold"),
                Span(f", {block.kind} by {block.set_by} at {formats.clock(block.since)}: ", "muted"),
                Span(block.reason, "bold"),
            ]
            for block in outcome.blocks
        ]
    named, others = outcome.clients[:_CLIENTS_NAMED], len(outcome.clients) - _CLIENTS_NAMED
    more = Span(f" and {others:,} more" * (others > 0))
    return [[Span("It reaches ", "muted"), Span(", ".join(named), "bold"), more]] if named else []


def _tally(outcomes: Sequence[Outcome], width: int) -> list[Line]:
    """How much would be cancelled, against how much would stay."""
    quotes, orders = sum(each.quotes for each in outcomes), sum(each.orders for each in outcomes)
    going, kept = quotes + orders, sum(each.kept for each in outcomes)
    if not going + kept:
        return []
    cells = width // 4
    gone = min(max(cells * going // (going + kept), bool(going)), cells - bool(kept))
    bar = [Span("█" * gone, "logged_off"), Span("░" * (cells - gone), "live")]
    figures = (
        [Span(f"{interest(quotes, orders)} go", "logged_off bold")],
        [Span(f"{kept:,} stay", "live bold")],
    )
    return wrap(joined([bar, *figures]), width)
