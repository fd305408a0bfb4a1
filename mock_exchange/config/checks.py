"""The checks across a configuration's records: no name is given twice, and every name used is defined."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from msgspec.structs import fields

from mock_exchange.basics.calendar import read_calendar, read_local_time
from mock_exchange.basics.errors import BadInput
from mock_exchange.basics.text import either, excerpt, unknown
from mock_exchange.config.keys import key_of
from mock_exchange.config.model import Client, Config, Firm, Listing, Operator, RiskLimit, Venue
from mock_exchange.config.passwords import HASH_FORMAT

GUEST = "guest"
MAX_LISTED = 10_000_000
BOE_KEYS = ("session_id", "session_sub_id", "done_for_day", "carried_restatements")
CBOE_PORT_KEYS = ("port_kind",)
_PORT_DEFAULTS = {
    each.name: each.default for each in fields(Client) if each.name in BOE_KEYS + CBOE_PORT_KEYS
}


def check(config: Config) -> None:
    firms = {firm.name: firm for firm in config.firms}
    _once("firms", "name", (firm.name for firm in config.firms))
    _once("firms", "EFID", (efid for firm in config.firms for efid in firm.efids))
    _once("clients", "id", (client.id for client in config.clients))
    _once("risk_monitor", "limit", (limit.key for limit in config.risk_monitor))
    _once("operators", "name", (operator.name for operator in config.operators))
    with_drop_copies = firms_with_drop_copies(config)
    for index, client in enumerate(config.clients, 1):
        with at(f"clients #{index} ({client.id})"):
            check_client(client, firms, with_drop_copies)
    _once("clients", "session", (client.session for client in config.clients if client.session_id))
    _check_servers(config.clients)
    firm_of = {efid: firm.name for firm in config.firms for efid in firm.efids}
    for index, limit in enumerate(config.risk_monitor, 1):
        with at(f"risk_monitor #{index}"):
            check_limit(limit, firm_of, config.venue.underlyings)
    for index, operator in enumerate(config.operators, 1):
        with at(f"operators #{index} ({operator.name})"):
            check_operator(operator, firms)
    check_keys_unshared(config.operators)
    with at("venue: day_ends"):
        read_calendar(config.venue.day_ends)
    with at("venue: day_opens"):
        _check_opening(config.venue)
    _check_listings(config)


@contextmanager
def at(place: object) -> Iterator[None]:
    try:
        yield
    except BadInput as error:
        raise BadInput(f"{place}: {error}") from None


def check_limit(limit: RiskLimit, firm_of: dict[str, str], underlyings: Iterable[str]) -> None:
    _once("efids", "EFID", limit.efids)
    for efid in limit.efids:
        if efid not in firm_of:
            raise BadInput(unknown("EFID", efid, firm_of))
    if len({firm_of[efid] for efid in limit.efids}) > 1:
        raise BadInput("a group's EFIDs must belong to one firm")
    if limit.underlying and limit.underlying not in underlyings:
        raise BadInput(unknown("underlying", limit.underlying, underlyings))


def check_operator(operator: Operator, firms: dict[str, Firm]) -> None:
    if operator.name == GUEST:
        raise BadInput(f'the name "{GUEST}" is kept for visitors; choose another')
    if (operator.role == "firm") != (operator.firm is not None):
        raise BadInput('the role "firm" needs a firm, and no other role takes one')
    if operator.firm is not None and operator.firm not in firms:
        raise BadInput(unknown("firm", operator.firm, firms))
    for line in operator.keys:
        key_of(line)


def check_keys_unshared(operators: Iterable[Operator]) -> None:
    """The record says who acted, so a key must stand for one operator."""
    owners: dict[str, str] = {}
    for operator in operators:
        for line in operator.keys:
            owner = owners.setdefault(key_of(line), operator.name)
            if owner != operator.name:
                raise BadInput(f"operators {owner} and {operator.name} have the same key; each needs its own")


def firms_with_drop_copies(config: Config) -> set[str]:
    return {client.firm for client in config.clients if client.drop_copy != "off"}


def check_client(client: Client, firms: dict[str, Firm], with_drop_copies: set[str]) -> None:
    if client.api != "fix" and (client.drop_copy != "off" or client.sequence_reset != "day"):
        raise BadInput('drop_copy and sequence_reset are only for a client with api = "fix"')
    _check_port(client)
    firm = firms.get(client.firm)
    if firm is None:
        raise BadInput(unknown("firm", client.firm, firms))
    if client.efid not in firm.efids:
        raise BadInput(f"{client.efid} is not an EFID of {excerpt(firm.name)}; use {either(firm.efids)}")
    if client.drop_copy_grace_seconds is not None and not client.trades:
        raise BadInput("drop_copy_grace_seconds goes on each client whose orders are to be refused")
    if client.drop_copy_grace_seconds is not None and client.firm not in with_drop_copies:
        raise BadInput(f"drop_copy_grace_seconds needs a drop copy, and {excerpt(firm.name)} has none")
    if client.password_hash is not None and client.password_env is not None:
        raise BadInput("give password_hash or password_env, not both")
    if client.password_hash is not None and not HASH_FORMAT.fullmatch(client.password_hash):
        raise BadInput("password_hash is not a hash; make one with `pitwatch hash-password`")
    if client.password_env == "":
        raise BadInput("password_env must name an environment variable")


def _check_port(client: Client) -> None:
    given = [key for key, default in _PORT_DEFAULTS.items() if getattr(client, key) != default]
    for key in given:
        if key in BOE_KEYS and client.api != "boe":
            raise BadInput(f'{key} is only for a client with api = "boe"')
        if key in CBOE_PORT_KEYS and not client.is_cboe_port:
            raise BadInput(f'{key} is only for a client with api = "boe" or fix_dialect = "cboe"')
    if client.api == "boe":
        _check_boe(client)
    if client.fix_dialect == "cboe":
        _check_dialect(client)


def _check_dialect(client: Client) -> None:
    if client.api != "fix":
        raise BadInput('fix_dialect is only for a client with api = "fix"')
    if client.port_kind == "quoting":
        raise BadInput('Cboe takes no quotes over FIX: use port_kind = "order" or "purge", or api = "boe"')
    if client.port_kind == "purge" and client.drop_copy != "off":
        raise BadInput("a purge port cannot be a drop copy too")
    if client.fix_reports != "standard":
        raise BadInput("fix_reports is not for Cboe's dialect, whose reports have Cboe's own fields")


def _check_boe(client: Client) -> None:
    if not (client.session_id and client.session_sub_id):
        raise BadInput("a BOE client needs a session_id and a session_sub_id")
    if client.disconnect_rule != "port" or client.cancel_day_orders:
        raise BadInput("a BOE client is always a port, so cancel_on_disconnect says what it loses")
    if client.port_kind == "quoting" and client.cancel_on_disconnect == "off":
        raise BadInput('a quoting port cannot have cancel_on_disconnect = "off"')


def _check_servers(clients: tuple[Client, ...]) -> None:
    """`fault` takes a client or a server, in any letter case, so no name may stand for two things."""
    ids = {client.id.casefold(): client.id for client in clients}
    spellings: dict[str, str] = {}
    for index, client in enumerate(clients, 1):
        if server := client.server:
            with at(f"clients #{index} ({client.id})"):
                if clash := ids.get(server.casefold()):
                    raise BadInput(f"the server {server} has the name of the client {clash}; choose another")
                if (first := spellings.setdefault(server.casefold(), server)) != server:
                    raise BadInput(f"the server {server} is written {first} elsewhere; use one spelling")


def _check_opening(venue: Venue) -> None:
    if venue.day_opens is None:
        return
    opens = read_local_time(venue.day_opens)
    if venue.day_ends is None:
        raise BadInput("needs day_ends, since the venue is closed from that time until this one")
    if opens == read_local_time(venue.day_ends):
        raise BadInput("is the same as day_ends; leave it out for a venue that never closes")


def _check_listings(config: Config) -> None:
    if config.venue.listed_only and not config.listings:
        raise BadInput("venue: listed_only needs [[listings]], or nothing could trade")
    underlyings, total = set(config.venue.underlyings), 0
    for index, listing in enumerate(config.listings, 1):
        with at(f"listings #{index} ({listing.underlying})"):
            _check_listing(listing, underlyings)
        total += 2 * len(listing.strikes.thousandths) * (len(listing.expiries) + listing.monthly)
    if total > MAX_LISTED:
        raise BadInput(f"listings: they come to {total:,} series, and the limit is {MAX_LISTED:,}")


def _check_listing(listing: Listing, underlyings: set[str]) -> None:
    if listing.underlying not in underlyings:
        raise BadInput(f"{listing.underlying} is not among the venue's underlyings")
    if not listing.expiries and not listing.monthly:
        raise BadInput("give expiries, or monthly")
    for expiry in listing.expiries:
        if not 2000 <= expiry.year <= 2099:
            raise BadInput(f"expiries: a symbol can name only the years 2000 to 2099, not {expiry}")
    strikes = listing.strikes
    for dollars in (strikes.first, strikes.to, strikes.step):
        if round(dollars, 3) != dollars:
            raise BadInput(f"strikes: {dollars} has more than three decimal places")
    if strikes.first > strikes.to:
        raise BadInput(f"strikes: from ({strikes.first:g}) is above to ({strikes.to:g})")


def _once(place: str, noun: str, names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise BadInput(f"{place}: the {noun} {excerpt(name)} is given twice")
