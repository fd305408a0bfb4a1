"""Reading the configuration again, while the venue trades.

The change itself is one `Configured` event, the same as at a start, so recovery and replay need nothing more.
Before it, the clients that it displaces are logged off under their old settings. What a removed client has
resting is swept first too, because a sweep is removed in slices and needs the account until the last of them.
"""

import asyncio
from hashlib import blake2s
from typing import Self

import msgspec
from msgspec.structs import replace

from mock_exchange.basics.errors import Refused
from mock_exchange.basics.text import counted, interest, some_of
from mock_exchange.config import checks, difference
from mock_exchange.config.amend import by_key, merged
from mock_exchange.config.model import Config
from mock_exchange.control.answers.outcome import Outcome
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.source import LiveSource, VenueFile
from mock_exchange.control.verb import Action, Plan
from mock_exchange.engine import events
from mock_exchange.engine.engine import UNCONFIGURED
from mock_exchange.engine.records.bins import tally
from mock_exchange.engine.records.blocks import Actor
from mock_exchange.engine.sweeps import select


class Reload(Action, kw_only=True, frozen=True):
    """Read the configuration file again, and apply what has changed."""

    name = "reload"
    instructs = True

    edition: str | None = None  # of the file that was previewed

    def limited_to(self, preview: Outcome) -> Self:
        return replace(self, edition=preview.edition)

    async def answer(self, session: OperatorSession) -> Outcome:
        source, venue_file = session.live, session.live.venue_file
        if venue_file is None:
            raise Refused("this exchange has no configuration file")
        async with venue_file.lock:  # one reload may take many turns, and a second must see its result
            written = await venue_file.read()
            edition = blake2s(msgspec.msgpack.encode(written), digest_size=8).hexdigest()
            if self.edition not in (None, edition):
                raise Refused("the file has changed since this preview, so nothing was done; reload again")
            session.refresh()
            self.require_recordable(source)
            file, restart = difference.applicable(source.state.file, written)
            plan = _plan(source, file, restart)
            if not self.dry_run and file != source.state.file:
                await _apply(source, venue_file, file, session.actor(self.reason))
        return replace(plan.outcome(done=not self.dry_run), edition=edition, needs_restart=restart)


def _plan(source: LiveSource, file: Config, restart: list[str]) -> Plan:
    state = source.state
    config = merged(state.file, state.config, file)
    with checks.at("the file does not go with the live settings"):
        _check_live_settings(file, config)
    lines = difference.changes(state.config, config)
    leaving = [state.accounts[client] for client in difference.displaced(state.config, config)]
    connected = [account for account in leaving if account.logged_on]
    lost = {each.key: each for account in connected for each in account.at_risk("reload")}
    lost |= {each.key: each for each in source.exchange.engine.without_a_place(config)}
    quotes, orders = tally(lost.values())

    count, who = (
        counted(len(lines), "change"),
        some_of([account.client.id for account in connected]) or "nobody",
    )
    what = interest(quotes, orders) if lost else "nothing"
    will = f"This makes {count}, logs off {who} and cancels {what}."
    did = f"Made {count}, logged off {who} and cancelled {what}."
    if not lines:
        will = did = (
            "The file has nothing that can be applied now." if restart else "The file has no changes."
        )
    notes = f" Only a restart changes {', '.join(restart)}." * bool(restart)
    if live := difference.overridden(file, config):
        notes += f" Live settings still override the file for {some_of(live)}."
    return Plan(will + notes, did + notes, lambda: None, quotes, orders, changes=lines)


def _check_live_settings(file: Config, config: Config) -> None:
    """The rest was checked as the file was read, which kept nobody waiting."""
    firms, with_drop_copies = by_key(config, "firms"), checks.firms_with_drop_copies(config)
    for written, client in zip(file.clients, config.clients, strict=True):
        if client != written:
            with checks.at(client.id):
                checks.check_client(client, firms, with_drop_copies)
    checks.check_keys_unshared(config.operators)


async def _apply(source: LiveSource, venue_file: VenueFile, file: Config, by: Actor) -> None:
    exchange, state = source.exchange, source.state
    venue_file.prepare(file)
    removed = state.accounts.keys() - {client.id for client in file.clients}

    def log_off_displaced() -> None:
        for client in difference.displaced(state.config, file):
            if connection := exchange.connections.logged_on.get(client):
                fate = "removed it from" if client in removed else "changed its session in"
                connection.log_off("reload", f"{by.name} {fate} the configuration")
        _commit(source)

    log_off_displaced()
    if theirs := [each for client in sorted(removed) for each in state.accounts[client].live_bins()]:
        exchange.engine.emit(events.Unconfigured(by, reason=UNCONFIGURED, **select(theirs)))
    while not removed.isdisjoint(state.sweeping):
        _commit(source)
        await asyncio.sleep(0)
    source.advance()
    log_off_displaced()  # any that have come back meanwhile
    exchange.reconfigure(file, by)
    venue_file.applied()
    _commit(source)


def _commit(source: LiveSource) -> None:
    source.flush()
    if source.journal_failure:
        raise Refused(f"the reload was cut short, as the journal cannot be written: {source.journal_failure}")
