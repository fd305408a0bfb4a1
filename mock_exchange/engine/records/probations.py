"""Probation: a throttle that the desk puts on an EFID, or on one of its clients, as it lets it back in."""

from collections.abc import Iterable, Iterator

from msgspec import Struct
from msgspec.structs import replace

from mock_exchange.engine.records.blocks import Actor


class Probation(Struct, frozen=True):
    efid: str
    client: str | None  # None is each client that trades under the EFID
    most: int  # orders, replaces and quote messages a second, from each client
    until: int
    by: Actor


class Probations:
    """A probation ends by the clock and with no event, so every method takes the time."""

    def __init__(self, probations: Iterable[Probation] = ()) -> None:
        self.by_efid: dict[str, dict[str | None, Probation]] = {}  # and then by client
        for probation in probations:
            self.by_efid.setdefault(probation.efid, {})[probation.client] = probation

    def __iter__(self) -> Iterator[Probation]:
        return (each for of_efid in self.by_efid.values() for each in of_efid.values())

    def in_force(self, now: int) -> list[Probation]:
        return [each for each in self if each.until > now]

    def on(self, client: str, efids: Iterable[str], now: int) -> Probation | None:
        """The strictest probation that applies to this client under these EFIDs."""
        found = (self.by_efid.get(efid, {}).get(whose) for efid in efids for whose in (None, client))
        return min(
            (each for each in found if each and each.until > now), key=lambda each: each.most, default=None
        )

    def changed(self, now: int, ended: Iterable[Probation], begun: Iterable[Probation]) -> "Probations":
        going = set(ended)
        return Probations([*(each for each in self.in_force(now) if each not in going), *begun])

    def shifted(self, by: int) -> "Probations":
        return Probations(replace(each, until=each.until + by) for each in self)
