"""What each confirmation offers, given the row that it was opened on."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from console.tui import formats
from console.tui.dialogs.confirm import Form
from console.tui.dialogs.options import Changes, Choice, Entry
from mock_exchange.control import grammar, verbs
from mock_exchange.control.views import BlockRow, ClientRow, LimitRow, OrderRow

if TYPE_CHECKING:
    from console.tui.views.desk import Desk


def _one_of(label: str, field: str, values: Iterable[str], *, every: str | None = None) -> Choice:
    """`every` is the word for leaving the field unset."""
    options: dict[str, Changes] = {every: {field: None}} if every else {}
    return Choice(label, options | {value: {field: value} for value in values})


def _value(text: str, placeholder: str) -> Entry:
    return Entry("Value", "value", text, placeholder)


def _subset(row: ClientRow | OrderRow | LimitRow, desk: Desk) -> list[Choice]:
    client = [row.id] if isinstance(row, ClientRow) else [row.client] if isinstance(row, OrderRow) else []
    return [
        _one_of("Underlying", "underlying", desk.names.by_placeholder["UNDERLYING"], every="all"),
        _one_of("Client", "client", client, every="all of the firm's"),
        _one_of("Side", "side", ("buy", "sell"), every="both"),
        _one_of("Cancel", "only", ("orders", "quotes"), every="orders and quotes"),
        Choice("GTC and GTD", {"cancel": {"keep_gtc": False}, "keep": {"keep_gtc": True}}),
    ]


def _efid(row: ClientRow | OrderRow) -> str:
    return f"{row.efid}, of {row.firm}" if isinstance(row, ClientRow) else row.efid


def kill(row: ClientRow | OrderRow, desk: Desk) -> Form:
    then = Choice("New orders", {"allow": {"block": False}, "block": {"block": True}})
    return Form("Kill Switch", _efid(row), "Kill", verbs.Kill(efid=row.efid), [*_subset(row, desk), then])


def _efid_or_firm(row: ClientRow | OrderRow) -> list[Choice]:
    if isinstance(row, OrderRow):
        return []
    return [Choice("Scope", {f"EFID {row.efid}": {}, "the whole firm": {"efid": None, "firm": row.firm}})]


def block(row: ClientRow | OrderRow, desk: Desk) -> Form:
    return Form("Block New Orders", _efid(row), "Block", verbs.Block(efid=row.efid), _efid_or_firm(row))


def unblock(row: ClientRow | BlockRow, desk: Desk) -> Form:
    if isinstance(row, ClientRow):
        return Form("Unblock", _efid(row), "Unblock", verbs.Unblock(efid=row.efid), _efid_or_firm(row))
    verb = grammar.parse(grammar.split(row.command)).verb  # the exchange knows what lifts each kind
    assert isinstance(verb, verbs.Action)
    return Form(verb.name.title(), row.scope, verb.name.title(), verb)


def reset(row: ClientRow | BlockRow | LimitRow, desk: Desk) -> Form:
    if isinstance(row, ClientRow):
        return Form("Reset", _efid(row), "Reset", verbs.Reset(efid=row.efid))
    verb = verbs.Reset(efid=row.efids[0], underlying=row.underlying, client=row.client)
    return Form("Reset", row.scope, "Reset", verb, [_one_of("EFID", "efid", row.efids)])


def engage(row: ClientRow | LimitRow, desk: Desk) -> Form:
    target, efids = (_efid(row), [row.efid]) if isinstance(row, ClientRow) else (row.firm, row.efids)
    options = [_one_of("EFID", "efid", efids), *_subset(row, desk)]
    return Form("Engage the Risk Monitor", target, "Engage", verbs.Engage(efid=efids[0]), options)


def limit(row: LimitRow, desk: Desk) -> Form:
    title, target, figure = "Change a limit", f"{row.scope}: {row.measure}", f"{row.limit:.0f}"
    if row.control == "duplicate":
        protection = verbs.Set(client=str(row.client), key="duplicate_protection", value="")
        entry = _value(f"{figure},{row.window_seconds:g}", "COUNT,SECONDS[,disable-port] or off")
        return Form(title, target, "Change", protection, [entry])
    measure: Any = row.measure.replace("_", "-")
    efids = ",".join(row.efids) if row.control == "risk-monitor" else row.efids[0]
    verb = verbs.Limit(
        efid=efids, measure=measure, value="", underlying=row.underlying, window=row.window_seconds
    )
    return Form(title, target, "Change", verb, [_value(figure, "a whole number, or off")])


def setting(row: ClientRow, desk: Desk) -> Form:
    key = _one_of("Setting", "key", desk.names.by_placeholder["KEY"])
    value = _value("", "its new value, as in the configuration, or off")
    return Form(
        "Change a setting", row.id, "Change", verbs.Set(client=row.id, key="", value=""), [key, value]
    )


def misbehave(row: ClientRow | LimitRow, desk: Desk) -> Form:
    client = row.id if isinstance(row, ClientRow) else row.client
    clients = [client] if client else desk.names.by_placeholder["CLIENT"]
    options = [_one_of("Client", "client", clients), _one_of("How", "how", ("runaway", "sweep", "stop"))]
    return Form("Misbehave", client or "", "Tell it", verbs.Misbehave(client="", how="stop"), options)


def fault(row: ClientRow, desk: Desk) -> Form:
    kinds: dict[str, Changes] = {
        "silence": {"kind": "silence"},
        "drop": {"kind": "drop"},
        "no-reply": {"kind": "no-reply"},
        "delay 0.2 s": {"kind": "delay", "ms": 200},
        "delay 2 s": {"kind": "delay", "ms": 2000},
        "clear": {"kind": "clear"},
    }
    spells: dict[str, Changes] = {"this connection": {}} | {
        f"{n} s": {"seconds": n} for n in (2, 10, 30, 120)
    }
    verb = verbs.Fault(client=row.id, kind="silence")
    return Form(
        "Simulate a disconnect", row.id, "Apply", verb, [Choice("Fault", kinds), Choice("For", spells)]
    )


def cancel(row: OrderRow, desk: Desk) -> Form:
    terms = f"{row.side} {row.quantity:,} {formats.series(row.series)} @ {row.price}"
    return Form(
        f"Cancel {row.kind}",
        f"{row.client}: {terms}",
        "Cancel it",
        verbs.Cancel(client=row.client, order=row.id),
    )


def logoff(row: ClientRow, desk: Desk) -> Form:
    return Form("Log off", row.id, "Log off", verbs.Logoff(client=row.id))


def end_day() -> Form:
    return Form("End the trading day", "", "End the day", verbs.EndDay())
