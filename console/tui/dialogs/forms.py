"""What each confirmation offers, given the row that it was opened on."""

from collections.abc import Iterable
from typing import Any

from console.tui import formats
from console.tui.dialogs.form import Changes, Choice, Entry, Form
from console.tui.dialogs.parties import Party, parties
from mock_exchange.control import grammar, verbs
from mock_exchange.control.views import BlockRow, ClientRow, LimitRow, Names, OrderRow, Row


def _one_of(label: str, field: str, values: Iterable[str], *, every: str | None = None) -> Choice:
    """`every` is the word for leaving the field unset."""
    options: dict[str, Changes] = {every: {field: None}} if every else {}
    return Choice(label, options | {value: {field: value} for value in values})


def _value(text: str, placeholder: str) -> Entry:
    return Entry("Value", "value", text, placeholder)


def _subset(party: Party, names: Names) -> list[Choice]:
    client = [party.client] if party.client else []
    return [
        _one_of("Underlying", "underlying", names.by_placeholder["UNDERLYING"], every="all"),
        _one_of("Client", "client", client, every="all of the firm's"),
        _one_of("Side", "side", ("buy", "sell"), every="both"),
        _one_of("Cancel", "only", ("orders", "quotes"), every="orders and quotes"),
        Choice("GTC and GTD", {"cancel": {"keep_gtc": False}, "keep": {"keep_gtc": True}}),
    ]


def kill(row: Row, names: Names) -> Form:
    party = parties(row)[0]
    then = Choice("New orders", {"allow": {"block": False}, "block": {"block": True}})
    return Form(
        "Kill Switch", str(party), "Kill", verbs.Kill(efid=party.efid), [*_subset(party, names), then]
    )


def stop(row: Row, names: Names) -> Form:
    party = parties(row)[0]
    return Form("Kill and block", str(party), "Stop it", verbs.Kill(efid=party.efid, block=True))


def _efid_or_firm(party: Party) -> list[Choice]:
    if party.firm is None:
        return []
    return [Choice("Scope", {f"EFID {party.efid}": {}, "the whole firm": {"efid": None, "firm": party.firm}})]


def block(row: Row, names: Names) -> Form:
    party = parties(row)[0]
    return Form("Block New Orders", str(party), "Block", verbs.Block(efid=party.efid), _efid_or_firm(party))


def unblock(row: Row, names: Names) -> Form:
    if not isinstance(row, BlockRow):
        party = parties(row)[0]
        return Form("Unblock", str(party), "Unblock", verbs.Unblock(efid=party.efid), _efid_or_firm(party))
    verb = grammar.parse(grammar.split(row.command)).verb  # the exchange knows what lifts each kind
    assert isinstance(verb, verbs.Action)
    return Form(verb.name.title(), row.scope, verb.name.title(), verb)


def reset(row: ClientRow | BlockRow | LimitRow, names: Names) -> Form:
    if isinstance(row, ClientRow):
        return Form("Reset", str(parties(row)[0]), "Reset", verbs.Reset(efid=row.efid))
    verb = verbs.Reset(efid=row.efids[0], underlying=row.underlying, client=row.client)
    return Form("Reset", row.scope, "Reset", verb, [_one_of("EFID", "efid", row.efids)])


def engage(row: ClientRow | LimitRow, names: Names) -> Form:
    named = parties(row)
    target, efids = str(named[0]) if isinstance(row, ClientRow) else row.firm, [each.efid for each in named]
    options = [_one_of("EFID", "efid", efids), *_subset(named[0], names)]
    return Form("Engage the Risk Monitor", target, "Engage", verbs.Engage(efid=efids[0]), options)


def limit(row: LimitRow, names: Names) -> Form:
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


def setting(row: ClientRow, names: Names) -> Form:
    key = _one_of("Setting", "key", names.by_placeholder["KEY"])
    value = _value("", "its new value, as in the configuration, or off")
    return Form(
        "Change a setting", row.id, "Change", verbs.Set(client=row.id, key="", value=""), [key, value]
    )


def misbehave(row: ClientRow | LimitRow, names: Names) -> Form:
    client = row.id if isinstance(row, ClientRow) else row.client
    clients = [client] if client else names.by_placeholder["CLIENT"]
    options = [_one_of("Client", "client", clients), _one_of("How", "how", ("runaway", "sweep", "stop"))]
    return Form("Misbehave", client or "", "Tell it", verbs.Misbehave(client="", how="stop"), options)


def fault(row: ClientRow, names: Names) -> Form:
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


def cancel(row: OrderRow, names: Names) -> Form:
    terms = f"{row.side} {row.quantity:,} {formats.series(row.series)} @ {row.price}"
    return Form(
        f"Cancel {row.kind}",
        f"{row.client}: {terms}",
        "Cancel it",
        verbs.Cancel(client=row.client, order=row.id),
    )


def logoff(row: ClientRow, names: Names) -> Form:
    return Form("Log off", row.id, "Log off", verbs.Logoff(client=row.id))


def end_day() -> Form:
    return Form("End the trading day", "", "End the day", verbs.EndDay())
