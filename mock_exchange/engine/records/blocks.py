"""Blocks and trips: everything that refuses new interest until somebody lifts it."""

import heapq
import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator
from hashlib import blake2s
from operator import itemgetter
from typing import Literal, NamedTuple

from msgspec import Struct, json
from msgspec.structs import replace

from mock_exchange.basics.units import dollars
from mock_exchange.basics.vocabulary import BlockKind
from mock_exchange.config.model import Config, Role
from mock_exchange.engine.records.orders import Order, Scope, Selectable, Side

ResetLevel = Literal["underlying", "efid", "group", "duplicate", "custom-group"]


class Trip(NamedTuple):
    title: str  # of the control, as the audit trail names it
    cancels: bool  # whether it also cancels what rests in its scope


# The kinds of block that a reset lifts. Any other is unblocked.
TRIPS: dict[BlockKind, Trip] = {
    "risk-monitor": Trip("Risk Monitor", cancels=True),
    "duplicate": Trip("Duplicate Order Protection", cancels=False),
    "lockout": Trip("Lockout", cancels=True),
}
BLOCK_CODES = frozenset(("blocked", *TRIPS))  # the codes of the rejects that blocks and trips make


class Actor(Struct, frozen=True, omit_defaults=True):
    """Who did something: an operator, or a client acting for its firm."""

    name: str
    role: Role
    firm: str | None = None
    reason: str = ""
    is_client: bool = False


class Pattern(Struct, frozen=True, array_like=True, gc=False, cache_hash=True):
    """What makes two of a client's orders duplicates: the class counts, the series does not."""

    efid: str
    underlying: str
    side: Side
    price: int | None
    quantity: int

    def __str__(self) -> str:
        price = "market" if self.price is None else dollars(self.price)
        return f"{self.side} {self.quantity} {self.underlying} at {price}"


def pattern_of(order: Order) -> Pattern:
    return Pattern(order.efid, order.underlying, order.side, order.price, order.quantity)


class Block(Struct, frozen=True, omit_defaults=True):
    kind: BlockKind
    scope: Scope
    why: str
    since: int
    firm_may_lift: bool
    by: Actor | None = None  # None when a control tripped by itself
    pattern: Pattern | None = None  # refuses these orders alone
    # Whether `by` is part of its key. In a journal of format 1 it is not, and those must replay as they ran.
    keyed_by_actor: bool = False
    spares: tuple[str, ...] = ()  # the clients that have been released from it
    renewed: int = 0  # when it was last set again, which holds the released clients again
    window: int | None = None  # of the limit that tripped, unless that is the trading day
    first_id: str | None = None  # if a change of configuration has altered its scope since

    @property
    def key(self) -> str:
        """Blocks stack unless the same party set them on the same scope for the same reason."""
        actor = [self.by] if self.keyed_by_actor else []
        return json.encode([self.kind, self.scope, self.pattern, self.firm_may_lift, *actor]).decode()

    @property
    def id(self) -> str:
        """Short enough to type. A block that is lifted and set again has a new one."""
        return self.first_id or blake2s(f"{self.key}{self.since}".encode(), digest_size=4).hexdigest()

    @property
    def yields_to_firm(self) -> bool:
        """Whether the firm may lift it. Never if the desk set it, whatever a journal of format 1 says."""
        return self.firm_may_lift and not (self.by and self.by.role == "desk")

    @property
    def is_trip(self) -> bool:
        return self.kind in TRIPS

    @property
    def level(self) -> ResetLevel:
        return _level(self.kind, self.scope)

    @property
    def lifter(self) -> str:
        return "the firm or the Trade Desk" if self.yields_to_firm else "only the Trade Desk"

    @property
    def refusal(self) -> str:
        if self.is_trip:
            return f"{self.kind}: {self.why}; {self.lifter} can reset it"
        return f"blocked: {self.why}; {self.lifter} can lift it"

    def holds(self, client: str) -> bool:
        return self.scope.client in (None, client) and client not in self.spares

    def yields_to(self, actor: Actor) -> bool:
        return actor.role == "desk" or self.yields_to_firm


class Reset(Struct, frozen=True, omit_defaults=True):
    """Which of an EFID's trips and counters to clear. Whatever is None does not narrow it."""

    efid: str
    level: ResetLevel | None = None
    underlying: str | None = None
    client: str | None = None
    custom_group: int | None = None
    lockouts_only: bool = False  # and so no counters

    def covers(self, kind: BlockKind, scope: Scope) -> bool:
        return (
            self.efid in scope.efids
            and self.level in (None, _level(kind, scope))
            and self.underlying in (None, scope.underlying)
            and self.client in (None, scope.client)
            and self.custom_group in (None, *scope.groups)
            and (kind == "lockout" or not self.lockouts_only)
        )


def _level(kind: BlockKind, scope: Scope) -> ResetLevel:
    if kind == "duplicate":
        return "duplicate"
    return "group" if len(scope.efids) > 1 and not scope.groups else level_of(scope)


def level_of(scope: Scope) -> ResetLevel:
    """What narrows it, however many EFIDs it has."""
    return "custom-group" if scope.groups else "underlying" if scope.underlying else "efid"


Place = tuple[str | None, str | None]  # an underlying and a client; None is every one
Stack = dict[str, tuple[int, Block]]  # by key, each with its turn in being set


class Blocks:
    """Indexed so that an order meets only those of its own EFID, custom group, underlying and client.

    A firm can lock out each of 65,535 custom groups by itself, so nothing on an order's path looks at all.
    """

    def __init__(self) -> None:
        self._by_key: dict[str, Block] = {}
        self._by_efid: dict[str, dict[int | None, dict[Place, Stack]]] = {}  # and then by custom group
        self._by_pattern: dict[str | None, dict[Pattern, Block]] = {}  # by client
        self._desks_alone: defaultdict[str, Counter[str | None]] = defaultdict(Counter)  # by EFID, underlying
        self._ids: Counter[str] = Counter()
        self._turns = itertools.count()

    def __iter__(self) -> Iterator[Block]:
        return iter(self._by_key.values())

    def __len__(self) -> int:
        return len(self._by_key)

    def __contains__(self, block: Block) -> bool:
        """Whether setting it would change nothing."""
        held = self._by_key.get(block.key)
        return held is not None and not held.spares

    def in_force(self, block: Block) -> Block:
        """The block itself, or the earlier one that it repeats."""
        return self._by_key.get(block.key, block)

    def add(self, block: Block) -> None:
        key, scope = block.key, block.scope
        if held := self._by_key.get(key):
            if held.spares:  # set again, it holds everyone again
                self._restate(replace(held, spares=(), renewed=block.since))
            return
        self._by_key[key] = block
        self._ids[block.id] += 1
        if block.pattern:
            self._by_pattern.setdefault(scope.client, {})[block.pattern] = block
            return
        entry = next(self._turns), block
        for efid, group in _efids_and_groups(scope):
            places = self._by_efid.setdefault(efid, {}).setdefault(group, {})
            places.setdefault((scope.underlying, scope.client), {})[key] = entry
            self._desks_alone[efid][scope.underlying] += _is_the_desks_alone(block)

    def remove(self, block: Block) -> None:
        block = self._by_key.pop(key := block.key)
        if others := self._ids.pop(block.id) - 1:  # an id is short, so two may share one
            self._ids[block.id] = others
        if block.pattern:
            del self._by_pattern[block.scope.client][block.pattern]
            return
        place = block.scope.underlying, block.scope.client
        for efid, group in _efids_and_groups(block.scope):
            self._desks_alone[efid][block.scope.underlying] -= _is_the_desks_alone(block)
            groups = self._by_efid[efid]
            del groups[group][place][key]
            if not groups[group][place]:
                del groups[group][place]
            if not groups[group]:
                del groups[group]

    def release(self, block: Block, client: str) -> None:
        held = self._by_key[block.key]
        self._restate(replace(held, spares=(*held.spares, client)))

    def _restate(self, block: Block) -> None:
        self.remove(block)
        self.add(block)

    def against(self, order: Order) -> Block | None:
        if not self._by_key:
            return None
        if block := self.covering(order):
            return block
        patterns = self._by_pattern.get(order.client)
        return patterns.get(pattern_of(order)) if patterns and not order.is_quote else None

    def covering(self, interest: Selectable) -> Block | None:
        """The earliest block that refuses this interest.

        Duplicate trips are left out: they need a whole order.
        """
        groups = self._by_efid.get(interest.efid)
        if not groups:
            return None
        found: list[tuple[int, Block]] = []
        for places in filter(None, map(groups.get, {None, interest.group})):
            its_places = itertools.product((None, interest.underlying), (None, interest.client))
            for stack in filter(None, map(places.get, its_places)):
                unspared = (each for each in stack.values() if interest.client not in each[1].spares)
                found += itertools.islice((each for each in unspared if each[1].scope.covers(interest)), 1)
        return min(found, key=itemgetter(0))[1] if found else None

    def has_id(self, block_id: str | None) -> bool:
        return block_id in self._ids

    def has_any_on(self, efid: str) -> bool:
        return bool(self._by_efid.get(efid))

    def desk_holds(self, efid: str, underlying: str | None) -> bool:
        """Whether a block that is no trip, and that only the desk can lift, reaches into this underlying."""
        counts = self._desks_alone[efid]
        return bool(counts[None] or counts[underlying]) if underlying else any(counts.values())

    def trips_under(self, reset: Reset) -> list[Block]:
        groups = self._by_efid.get(reset.efid, {})
        is_of_every_group = reset.custom_group is None and reset.level in (None, "custom-group")
        named = groups.values() if is_of_every_group else [groups.get(reset.custom_group, {})]
        by_turn = dict(each for places in named for stack in places.values() for each in stack.values())
        blocks = [by_turn[turn] for turn in sorted(by_turn)]
        if reset.level in (None, "duplicate"):
            for client in [reset.client] if reset.client else self._by_pattern:
                blocks += self._by_pattern.get(client, {}).values()
        return [block for block in blocks if block.is_trip and reset.covers(block.kind, block.scope)]

    def patterns_held(self, client: str) -> int:
        return len(self._by_pattern.get(client, ()))

    def touching(self, client: str, efids: tuple[str, ...]) -> Iterator[Block]:
        """The blocks that could refuse something from this client."""
        for efid in efids:
            for places in self._by_efid.get(efid, {}).values():
                stacks = (stack.values() for (_, whose), stack in places.items() if whose in (None, client))
                in_turn = heapq.merge(*stacks, key=itemgetter(0))
                yield from (block for _, block in in_turn if client not in block.spares)
        yield from self._by_pattern.get(client, {}).values()

    def configure(self, config: Config) -> None:
        """A firm's block follows the firm as it gains and loses EFIDs. Any other follows its EFID."""
        efids_of = {firm.name: firm.efids for firm in config.firms}
        firm_of = {efid: firm.name for firm in config.firms for efid in firm.efids}
        for block in list(self):
            scope = block.scope
            if scope.whole_firm and scope.firm in efids_of:
                scope = replace(scope, efids=efids_of[scope.firm])
            elif firm := firm_of.get(scope.efids[0]):  # perhaps the same firm, renamed
                scope = replace(
                    scope, firm=firm, whole_firm=scope.whole_firm and scope.efids == efids_of[firm]
                )
            if scope != block.scope:
                self.remove(block)
                self.add(replace(block, scope=scope, first_id=block.id))


def _efids_and_groups(scope: Scope) -> list[tuple[str, int | None]]:
    groups: tuple[int | None, ...] = scope.groups or (None,)
    return list(dict.fromkeys(itertools.product(scope.efids, groups)))


def _is_the_desks_alone(block: Block) -> bool:
    return not (block.is_trip or block.yields_to_firm)
