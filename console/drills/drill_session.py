"""A drill's session with an exchange: it sees only the events since it began, and tidies up as it ends.

A drill shares the venue with operators, so it lifts only its own blocks, and names them by id. Its own are
those that its actions set and, once it has provoked a control, the new trips on the EFIDs that it names.
"""

import asyncio
import time
from collections import defaultdict
from collections.abc import AsyncIterator
from contextlib import nullcontext, suppress
from typing import Self

from msgspec.structs import replace

from console.drills.conditions import ANY_KIND
from console.drills.record import Note, Record
from console.drills.stage import Send
from mock_exchange.basics.errors import PitwatchError, Refused
from mock_exchange.control import grammar, verbs
from mock_exchange.control.answers.clients import ClientRow
from mock_exchange.control.answers.events import EventRow
from mock_exchange.control.answers.incidents import AlertRow, IncidentRow
from mock_exchange.control.answers.risk import BlockRow
from mock_exchange.control.client import ControlClient

LOOK_EVERY_SECONDS = 0.1
_SOONEST_LOOK_SECONDS = 0.002
_TIDYING = "drill: tidying up"
_PROVOKING = (verbs.Misbehave, verbs.Limit, verbs.Set)


async def looks(within: float, every: float = LOOK_EVERY_SECONDS) -> AsyncIterator[float]:
    """The seconds gone, at each look. The last look begins after the deadline, however slow the others."""
    began = time.monotonic()
    while (gone := time.monotonic() - began) < within:
        yield gone
        await asyncio.sleep(min(every, max(gone / 4, _SOONEST_LOOK_SECONDS)))  # most waits are short
    yield gone


class DrillSession:
    def __init__(
        self,
        control: ControlClient,
        record: Record,
        efids: set[str],
        began_after: int = 0,
        *,
        tidies_quietly: bool = False,
    ) -> None:
        """`efids` are those that the drill names. Until it is entered, it sees all that is on the record."""
        self.ask = control.ask
        self._record = record
        self._efids, self._tidies_quietly = efids, tidies_quietly
        self.reasons = {_TIDYING}  # those of its own actions, by which they are told from a person's
        self.proxies: dict[str, str] = {}  # by reason: for whom it acted, where that was for somebody
        self._undo: list[str] = []
        self._set: dict[str, BlockRow] = {}  # by key
        self._has_provoked = False
        self._began_after = began_after
        self._alerts_found: dict[int, int] = {}
        self.incidents_found: dict[int, IncidentRow] = {}

    async def __aenter__(self) -> Self:
        self.began = (await self.ask(verbs.Status())).time
        self._found = {block.id for block in (await self.ask(verbs.Blocks())).rows}
        self._began_after = max((event.seq for event in (await self.ask(verbs.Events())).rows), default=0)
        self._alerts_found = {
            alert.id: alert.count for alert in (await self.ask(verbs.Alerts(all=True))).rows
        }
        self.incidents_found = {row.id: row for row in (await self.ask(verbs.Incidents(all=True))).rows}
        return self

    async def __aexit__(self, interruption: type[BaseException] | None, *_: object) -> None:
        self._tidies_quietly &= interruption is None
        tidying = asyncio.ensure_future(self._tidy())
        try:
            await asyncio.shield(tidying)
        finally:  # told to stop just as it was ending anyway
            await tidying

    def author(self, event: EventRow) -> str | None:
        """The person who did it or had it done. None for the exchange's doing, or the drill's own."""
        if event.operator and event.reason in self.reasons:
            return self.proxies.get(event.reason)
        return event.operator

    async def row(self, client: str) -> ClientRow:
        return await self.ask(verbs.ClientInBrief(client=client))

    async def events(
        self, kind: str = "", *, client: str | None = None, efid: str | None = None
    ) -> list[EventRow]:
        """The events since the drill began, oldest first."""
        page = await self.ask(verbs.Events(client=client, efid=efid, kind=kind or None))
        return [event for event in page.rows if event.seq > self._began_after]

    async def alerts(self, kind: str | None, *, client: str | None, efid: str | None) -> list[AlertRow]:
        """The alerts raised or repeated since the drill began, acknowledged or not."""
        page = await self.ask(verbs.Alerts(all=True, kind=kind, client=client, efid=efid))
        return [alert for alert in page.rows if alert.count > self._alerts_found.get(alert.id, 0)]

    async def incidents(self, kind: str, about: str | None) -> list[IncidentRow]:
        """The incidents that have opened or changed since the drill began, newest first."""

        def is_new(row: IncidentRow) -> bool:
            found = self.incidents_found.get(row.id)
            return found is None or (found.state, found.contained) != (row.state, row.contained)

        def concerns(row: IncidentRow) -> bool:
            names = (*row.clients, *row.efids, row.server or "")
            return about is None or about.casefold() in map(str.casefold, names)

        rows = (await self.ask(verbs.Incidents(all=True))).rows
        chosen = (row for row in rows if kind in (row.kind, ANY_KIND) and concerns(row) and is_new(row))
        return sorted(chosen, key=lambda row: -row.id)

    async def act(
        self,
        action: verbs.Action,
        *,
        send: Send | None = None,
        quietly: bool = False,
        undo: str | None = None,
    ) -> None:
        """Take an action, and note how to undo it. That is `undo`, or else comes from a preview.

        So the way back is known even if the action's answer is never read.
        """
        action = replace(action, reason=action.reason or f"drill: {self._record.name}")
        self.reasons.add(action.reason)
        if isinstance(action, verbs.Ack) and action.ids.casefold() == "all":  # not those that it found
            new = await self.alerts(action.kind, client=None, efid=None)
            if not (ids := [str(alert.id) for alert in new if not alert.acknowledged_by]):
                self._record.tell(Note("did", "There was no new alert to acknowledge."))
                return
            action = replace(action, ids=" ".join(ids), kind=None)
        preview = await self.ask(replace(action, dry_run=True))
        if self._undoes_its_own(action):
            own = [block for block in preview.blocks if self._made(block)]
            if isinstance(action, verbs.Unblock) and not own:
                raise Refused("that would lift only blocks that this drill did not set")
            action = action.limited_to(replace(preview, blocks=own))
        if not action.dry_run:
            resumes = [f"resume {underlying}" for underlying in preview.underlyings]
            if isinstance(action, verbs.Resume):  # any later halt there is somebody else's
                self._undo = [each for each in self._undo if each not in resumes]
            else:
                self._undo += resumes or filter(None, [undo or preview.undo])
            self._has_provoked |= isinstance(action, _PROVOKING)
            if not preview.lifted:
                self._set |= {block.key: block for block in preview.blocks}
        if send:
            await send(action)
            return
        outcome = await self.ask(action)
        if not quietly:
            self._record.tell(Note("did", outcome.text))

    def _undoes_its_own(self, action: verbs.Action) -> bool:
        """In a drill that has set nothing, `unblock` or `reset` means just what it says."""
        if isinstance(action, verbs.Reset):
            return action.ids is None and (bool(self._set) or self._has_provoked)
        return isinstance(action, verbs.Unblock) and action.ids is None and bool(self._set)

    async def _tidy(self) -> None:
        try:
            for command in reversed(self._undo):
                # An operator may have resumed trading first, and a script may have been used up.
                with suppress(Refused) if command.startswith(("resume ", "release ")) else nullcontext():
                    await self._put_back(command)
            if (await self._lift_blocks() or self._undo) and not self._tidies_quietly:
                self._record.tell(Note("did", "Tidied up."))
        except PitwatchError as error:
            self._record.fail("tidying up", str(error))

    async def _lift_blocks(self) -> bool:
        ids_by_command = defaultdict(list)
        for block in (await self.ask(verbs.Blocks())).rows:
            if self._made(block):
                ids_by_command[block.command].append(block.id)
            elif self._arose(block):
                left = f"Left the block that {block.set_by} set on {block.scope}; `{block.command}` lifts it."
                self._record.tell(Note("did", left))
        for command, ids in ids_by_command.items():
            await self._put_back(f"{command} --id {','.join(ids)}")
        return bool(ids_by_command)

    def _arose(self, block: BlockRow) -> bool:
        return block.id not in self._found and not self._efids.isdisjoint(block.efids)

    def _made(self, block: BlockRow) -> bool:
        if block.tripped:
            return self._has_provoked and self._arose(block)
        return block.key in self._set and block.id not in self._found

    async def _put_back(self, command: str) -> None:
        await self.ask(grammar.parse([*grammar.split(command), "--reason", _TIDYING]).verb)
