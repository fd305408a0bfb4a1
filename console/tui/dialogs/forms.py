"""What each confirmation offers, given the row that it was opened on."""

from collections.abc import Iterable
from functools import partial
from operator import attrgetter
from typing import Any

from msgspec.structs import replace

from console.tui import formats
from console.tui.dialogs.form import Changes, Choice, Entry, Form
from console.tui.dialogs.parties import Party, named, parties, whom
from mock_exchange.basics.errors import Refused
from mock_exchange.basics.money import money
from mock_exchange.control import grammar, verbs
from mock_exchange.control.answers.clients import ClientRow, ServerRow
from mock_exchange.control.answers.incidents import AlertRow, IncidentRow
from mock_exchange.control.answers.market import ChainRow, OrderRow
from mock_exchange.control.answers.paging import Row
from mock_exchange.control.answers.risk import BlockRow, HaltRow, LimitRow
from mock_exchange.control.answers.status import Names
from mock_exchange.control.answers.trading import MarketRow


def _one_of(label: str, field: str, values: Iterable[str], *, every: str | None = None) -> Choice:
    """`every` is the word for leaving the field unset."""
    options: dict[str, Changes] = {every: {field: None}} if every else {}
    return Choice(label, options | {value: {field: value} for value in values})


def _value(text: str, placeholder: str) -> Entry:
    return Entry("Value", "value", text, placeholder)


def _subset(party: Party, names: Names) -> list[Choice]:
    return [
        _one_of("Underlying", "underlying", names.by_placeholder["UNDERLYING"], every="all"),
        _one_of("Client", "client", filter(None, [party.client]), every="any of them"),
        _one_of("Side", "side", ("buy", "sell"), every="both"),
        _one_of("What", "only", ("orders", "quotes"), every="orders and quotes"),
    ]


_LASTING = Choice("GTC and GTD", {"cancel": {"keep_gtc": False}, "keep": {"keep_gtc": True}})
_THEN = Choice("New orders", {"allow": {"block": False}, "block": {"block": True}})
_PROBATION = Choice(
    "Probation",
    {"none": {}}
    | {
        f"{most}/s for {minutes} min": {"throttle": most, "seconds": 60 * minutes}
        for most, minutes in ((1, 5), (5, 15), (20, 60))
    },
)


def stop(row: Row, names: Names) -> Form:
    verb, options = verbs.Kill(block=True), [whom(row, names)]
    return Form("Stop: cancel everything, and block", partial(named, names=names), "Stop", verb, options)


def kill(row: Row, names: Names) -> Form:
    options = [whom(row, names), *_subset(parties(row)[0], names), _LASTING, _THEN]
    return Form("Kill Switch", partial(named, names=names), "Kill", verbs.Kill(), options)


def block(row: Row, names: Names) -> Form:
    options = [*_subset(parties(row)[0], names), whom(row, names)]
    return Form("Block New Orders", partial(named, names=names), "Block", verbs.Block(), options)


def engage(row: Row, names: Names) -> Form:
    options = [whom(row, names), *_subset(parties(row)[0], names), _LASTING]
    return Form("Engage the Risk Monitor", partial(named, names=names), "Engage", verbs.Engage(), options)


def unblock(row: Row, names: Names) -> Form:
    if isinstance(row, IncidentRow) and row.next == "let-back-in" and row.next_command:
        lifting = grammar.parse(grammar.split(row.next_command)).verb  # it may be a reset or a resume
        if isinstance(lifting, verbs.Action) and not isinstance(lifting, verbs.Unblock):
            return Form("Let back in", row.next_command, lifting.name.title(), lifting)
    if not isinstance(row, BlockRow):
        only = _one_of("Release", "client", filter(None, [parties(row)[0].client]), every="every client")
        options = [only, _PROBATION, whom(row, names)]
        return Form("Unblock", partial(named, names=names), "Unblock", verbs.Unblock(), options)
    verb = grammar.parse(grammar.split(row.command)).verb  # the exchange knows what lifts each kind
    assert isinstance(verb, verbs.Action)
    return Form(
        "Lift", row.scope, "Lift", replace(verb, ids=row.id), [_PROBATION] * isinstance(verb, verbs.Unblock)
    )


def request_unblock(row: Row, names: Names) -> Form:
    title = "Ask the Trade Desk to lift a block"
    return Form(title, partial(named, names=names), "Ask", verbs.RequestUnblock(), [whom(row, names)])


def reset(row: Row, names: Names) -> Form:
    if not isinstance(row, BlockRow | LimitRow):
        return Form("Reset", partial(named, names=names), "Reset", verbs.Reset(), [whom(row, names)])
    verb = verbs.Reset(efid=row.efids[0], underlying=row.underlying, client=row.client)
    return Form("Reset", row.scope, "Reset", verb, [_one_of("EFID", "efid", row.efids)])


def close(row: IncidentRow, cause: str) -> Form:
    verb = verbs.Close(id=row.id, cause=cause)
    return Form(
        "Close an incident",
        f"Incident {row.id}: {row.title}",
        "Close it",
        verb,
        [Entry("Cause", "cause", cause, "what went wrong, for the report")],
    )


def acknowledge(row: AlertRow | IncidentRow, *, with_its_kind: bool = False) -> Form:
    if isinstance(row, IncidentRow):
        if not row.alerts:
            raise Refused(f"incident {row.id} has raised no alert yet; o takes it")
        verb = verbs.Ack(ids=" ".join(map(str, row.alerts)))
        return Form("Acknowledge", f"Incident {row.id}: {row.title}", "Acknowledge", verb)
    if with_its_kind:
        return Form(
            "Acknowledge", f"Every {row.kind} alert", "Acknowledge", verbs.Ack(ids="all", kind=row.kind)
        )
    return Form("Acknowledge", f"Alert {row.id}, {row.kind}", "Acknowledge", verbs.Ack(ids=str(row.id)))


def limit(row: LimitRow, names: Names) -> Form:
    title, target, figure = "Change a limit", f"{row.scope}: {row.measure}", f"{row.limit:.0f}"
    if row.control == "duplicate":
        protection = verbs.Set(client=str(row.client), key="duplicate_protection", value="")
        entry = _value(f"{figure},{row.window_seconds:g}", "COUNT,SECONDS[,disable-port] or off")
        return Form(title, target, "Change", protection, [entry])
    entry = _value(figure, "a whole number, or off")
    if row.limit_premium is not None:
        entry = _value(money(row.limit_premium), "dollars of premium, such as $6M, or off")
    measure: Any = row.measure.replace("_", "-")
    efids = ",".join(row.efids) if row.control == "risk-monitor" else row.efids[0]
    verb = verbs.Limit(
        efid=efids, measure=measure, value="", underlying=row.underlying, window=row.window_seconds
    )
    return Form(title, target, "Change", verb, [entry])


def setting(row: ClientRow, names: Names) -> Form:
    key = _one_of("Setting", "key", names.by_placeholder["KEY"])
    value = _value("", "its new value, as in the configuration, or off")
    return Form(
        "Change a setting", row.id, "Change", verbs.Set(client=row.id, key="", value=""), [key, value]
    )


def misbehave(row: ClientRow | LimitRow, names: Names) -> Form:
    client = row.id if isinstance(row, ClientRow) else row.client
    clients = [client] if client else names.by_placeholder["CLIENT"]
    ways: dict[str, Changes] = {how: {"how": how} for how in ("runaway", "sweep", "stop")}
    ways |= {manner: {"how": "runaway", "manner": manner} for manner in ("vary", "both-ways", "wild")}
    options = [_one_of("Client", "client", clients), Choice("How", ways)]
    return Form("Misbehave", client or "", "Tell it", verbs.Misbehave(client="", how="stop"), options)


def fault(row: ClientRow | ServerRow, names: Names) -> Form:
    kinds: dict[str, Changes] = {
        "silence": {"kind": "silence"},
        "drop": {"kind": "drop"},
        "no-reply": {"kind": "no-reply"},
        "delay 0.2s": {"kind": "delay", "ms": 200},
        "2s": {"kind": "delay", "ms": 2000},
        "stall": {"kind": "stall"},
        "clear": {"kind": "clear"},
    }
    spells: dict[str, Changes] = {"this connection": {}} | {
        f"{n} s": {"seconds": n} for n in (2, 10, 30, 120)
    }
    targets = [row.id, row.server] if isinstance(row, ClientRow) else [row.name]
    options = [_one_of("On", "client", filter(None, targets)), Choice("Fault", kinds)]
    verb = verbs.Fault(client=row.key, kind="silence")
    return Form(
        "Simulate a disconnect", attrgetter("client"), "Apply", verb, [*options, Choice("For", spells)]
    )


def cancel(row: OrderRow, names: Names) -> Form:
    terms = f"{row.side} {row.quantity:,} {formats.series(row.series)} @ {row.price}"
    return Form(
        f"Cancel {row.kind}",
        f"{row.client}: {terms}",
        "Cancel it",
        verbs.Cancel(client=row.client, order=row.id),
    )


def logoff(row: ClientRow | ServerRow, names: Names) -> Form:
    return Form("Log off", row.key, "Log off", verbs.Logoff(client=row.key))


def _one_or_all(row: ChainRow | HaltRow | MarketRow) -> Choice:
    everything: Changes = {"underlying": None, "all": True}
    return Choice("Where", {row.underlying: {"underlying": row.underlying}, "everywhere": everything}, "f")


def halt(row: ChainRow | MarketRow, names: Names) -> Form:
    return Form("Halt trading", "", "Halt", verbs.Halt(), [_one_or_all(row)])


def resume(row: HaltRow | MarketRow, names: Names) -> Form:
    return Form("Resume trading", "", "Resume", verbs.Resume(), [_one_or_all(row)])


def reload() -> Form:
    return Form("Reload the configuration", "", "Reload", verbs.Reload())


def end_day() -> Form:
    return Form("End the trading day", "", "End the day", verbs.EndDay())
