"""Venues with simulated firms on them: the demo at any size, and a user's own."""

from collections.abc import Iterator
from datetime import UTC, date, datetime
from importlib.resources import files
from typing import NamedTuple

from msgspec.structs import replace

from mock_exchange.basics.errors import BadInput
from mock_exchange.config import checks, reader
from mock_exchange.config.model import Config, Listing, RiskLimit
from mock_exchange.simulation.briefing import Chain
from mock_exchange.simulation.cast import CAST, UNDERLYINGS, BotSpec
from mock_exchange.simulation.chains import Breadth, chain_of, made_up_listing
from mock_exchange.simulation.crowd import MOST_FIRMS, crowd

MOST_UNDERLYINGS = 12
MOST_SERIES = 400
_DEMO_BREADTH = Breadth(series=28, days_left=14)
_ITS_OWN = ("ALDR-Q1", "YOUR-FIX1", "YOUR-Q1")  # a venue with these clients is the demo
_ADDED = " (sim)"  # ends the name of a firm that was added to a user's own venue


class Simulation(NamedTuple):
    config: Config  # of the whole venue
    cast: tuple[BotSpec, ...]
    listings: dict[str, list[Listing]]  # of the underlyings that they trade
    breadth: Breadth

    def chains(self, listed_on: date, today: date) -> list[Chain]:
        return [chain_of(each, self.breadth, listed_on, today) for each in self.listings.values()]


def demo_text() -> str:
    return files(__package__).joinpath("venue.toml").read_text("utf-8")


def demo_config() -> Config:
    return reader.parse(demo_text())


def is_demo(config: Config) -> bool:
    """Judged by its clients and not by equality, since another release's demo has other limits."""
    return set(_ITS_OWN) <= {client.id for client in config.clients}


def demo(firms: int | None = None, edited: Config | None = None) -> Simulation:
    """The demo with `firms` simulated firms in all. `edited` stands in for the demo's own file."""
    plain = demo_config()
    fewest = len(_simulated_part(plain).firms)
    if firms is not None and not fewest <= firms <= MOST_FIRMS:
        raise BadInput(f"--firms must be from {fewest} to {MOST_FIRMS}, not {firms}")
    if edited and not is_demo(edited):
        raise BadInput(f"the demo needs the clients {', '.join(_ITS_OWN)}; another venue takes --config")
    config, cast, listings, breadth = added_to(edited) if edited else _plain_demo(plain)
    more = crowd((firms or fewest) - fewest)
    underlyings = dict.fromkeys((*config.venue.underlyings, *(each.underlying for each in more.listings)))
    config = replace(
        config,
        venue=replace(config.venue, underlyings=tuple(underlyings)),
        firms=(*config.firms, *more.firms),
        clients=(*config.clients, *more.clients),
        listings=(*config.listings, *more.listings),
    )
    if edited:
        with checks.at("with the further firms of --firms added"):
            checks.check(config)
    listings = listings | {listing.underlying: [listing] for listing in more.listings}
    return Simulation(config, (*cast, *more.cast), listings, breadth)


def _plain_demo(config: Config) -> Simulation:
    return Simulation(config, CAST, {each.underlying: [each] for each in config.listings}, _DEMO_BREADTH)


def added_to(own: Config) -> Simulation:
    """A venue that began as the demo's has the firms already, and keeps whatever its owner made of them."""
    theirs = _simulated_part(demo_config())
    firm_of = {client.id: client.firm for client in theirs.clients}
    has_them = is_demo(own) or any(firm_of.get(client.id) == client.firm for client in own.clients)
    listings = _listings_to_trade(own, has_them)
    # The cast is written for three underlyings, and each of those stands for its share of the venue's.
    traded = tuple(listings)
    shares = {name: traded[place % len(traded) :: len(UNDERLYINGS)] for place, name in enumerate(UNDERLYINGS)}
    config = own if has_them else _joined(own, theirs, traded[0])
    ids = {client.id for client in config.clients}
    cast = tuple(
        spec._replace(
            quotes=tuple(each for each in traded if any(each in shares[name] for name in spec.quotes)),
            trades=traded,
        )
        for spec in CAST
        if spec.client in ids
        and (config.listings or spec.protocol != "BOE")  # only a listed series has an id
    )
    breadth = Breadth(min(MOST_SERIES, own.limits.series // 2) // len(traded))
    simulation = Simulation(config, cast, listings, _DEMO_BREADTH if has_them else breadth)
    today = datetime.now(UTC).date()
    if not any(chain.options for chain in simulation.chains(today, today)):
        raise BadInput("listings: every expiry has passed, so the simulated firms have nothing to trade")
    return simulation


def without_added(config: Config) -> Config:
    """The user's own venue again, from one that `added_to` made."""
    added = {firm.name + _ADDED for firm in _simulated_part(demo_config()).firms}
    efids = {efid for firm in config.firms if firm.name in added for efid in firm.efids}
    return replace(
        config,
        firms=tuple(firm for firm in config.firms if firm.name not in added),
        clients=tuple(client for client in config.clients if client.firm not in added),
        risk_monitor=tuple(limit for limit in config.risk_monitor if efids.isdisjoint(limit.efids)),
    )


def _simulated_part(demo: Config) -> Config:
    ids = {spec.client for spec in CAST}
    names = {client.firm for client in demo.clients if client.id in ids}
    return replace(
        demo,
        firms=tuple(firm for firm in demo.firms if firm.name in names),
        clients=tuple(client for client in demo.clients if client.firm in names),
    )


def _listings_to_trade(config: Config, began_as_demo: bool) -> dict[str, list[Listing]]:
    """The demo's own underlyings come first, as its drills expect."""
    usual = [each for each in UNDERLYINGS if each in config.venue.underlyings]
    unlisted = usual if began_as_demo and usual else config.venue.underlyings[:MOST_UNDERLYINGS]
    by_underlying: dict[str, list[Listing]] = {}
    for listing in config.listings or map(made_up_listing, unlisted):
        by_underlying.setdefault(listing.underlying, []).append(listing)
    order = [each for each in dict.fromkeys([*usual, *by_underlying]) if each in by_underlying]
    return {each: by_underlying[each] for each in order[:MOST_UNDERLYINGS]}


def _joined(own: Config, theirs: Config, first_underlying: str) -> Config:
    """Limits in dollars are left behind: they were set for the demo's prices."""
    for clash in _clashes(own, theirs):
        raise BadInput(f"the simulated firms need {clash}, which this venue has already; rename yours")
    limits: list[RiskLimit] = [
        replace(limit, underlying=limit.underlying and first_underlying)
        for limit in theirs.risk_monitor
        if limit.measure != "notional"
    ]
    firms = (replace(firm, name=firm.name + _ADDED, daily_limits=None) for firm in theirs.firms)
    # A server of the same name is the same server, so it takes the owner's spelling.
    spelt = {client.server.upper(): client.server for client in own.clients if client.server}
    clients = (
        replace(client, firm=client.firm + _ADDED, server=spelt.get(client.server or "", client.server))
        for client in theirs.clients
    )
    config = replace(
        own,
        firms=(*own.firms, *firms),
        clients=(*own.clients, *clients),
        risk_monitor=(*own.risk_monitor, *limits),
    )
    with checks.at("with the simulated firms added"):
        checks.check(config)
    return config


def _clashes(own: Config, theirs: Config) -> Iterator[str]:
    ids = {client.id.upper() for client in own.clients}
    efids = {efid for firm in own.firms for efid in firm.efids}
    yield from (f"the client id {client.id}" for client in theirs.clients if client.id in ids)
    yield from (f"the EFID {efid}" for firm in theirs.firms for efid in firm.efids if efid in efids)
