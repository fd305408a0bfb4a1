"""Whom a row names, for the forms that stop an EFID or a firm, or let it back."""

from typing import NamedTuple

from console.tui.dialogs.form import Changes, Choice
from mock_exchange.basics.errors import Refused
from mock_exchange.control.answers.clients import ClientRow
from mock_exchange.control.answers.events import EventRow
from mock_exchange.control.answers.incidents import AlertRow, IncidentRow
from mock_exchange.control.answers.market import OrderRow
from mock_exchange.control.answers.paging import Row
from mock_exchange.control.answers.risk import BlockRow, LimitRow
from mock_exchange.control.answers.status import Names
from mock_exchange.control.answers.trading import FirmRow, PositionRow, TapeRow
from mock_exchange.control.verb import FirmAction


class Party(NamedTuple):
    efid: str
    client: str | None = None


def parties(row: Row) -> list[Party]:
    """The EFIDs that a row names, the likeliest target first. Raises `Refused` if there is none."""
    match row:
        case ClientRow():
            return [Party(row.efid, row.id)]
        case OrderRow(efid=efid) | EventRow(efid=str(efid)) | AlertRow(efid=str(efid)):
            return [Party(efid, row.client)]
        case BlockRow() | LimitRow():
            return [Party(efid, row.client) for efid in row.efids]
        case IncidentRow(kind="server"):
            raise Refused("a server's incident concerns several firms; O logs its clients off")
        case IncidentRow(efids=[_, *_]):
            return [Party(efid, row.clients[0] if len(row.clients) == 1 else None) for efid in row.efids]
        case FirmRow():
            return [Party(efid) for efid in row.efids]
        case PositionRow():
            return [Party(row.efid)]
        case TapeRow():
            sides = [(row.buyer, row.buying_client), (row.seller, row.selling_client)]
            taker_first = sides if row.aggressor == "buy" else sides[::-1]
            return [Party(efid, client) for efid, client in taker_first if efid]
    raise Refused("this row names no EFID, so nothing was done")


def whom(row: Row, names: Names) -> Choice:
    """Each EFID that a row names, and then its whole firm. A firm's own row starts on the firm."""
    efids = [party.efid for party in parties(row)]
    firms = list(dict.fromkeys(names.firm_of[efid] for efid in efids if efid in names.firm_of))
    narrow: dict[str, Changes] = {f"EFID {efid}": {"efid": efid, "firm": None} for efid in efids}
    wide: dict[str, Changes] = {f"all of {firm}": {"efid": None, "firm": firm} for firm in firms}
    if isinstance(row, FirmRow):
        return Choice("Whom", wide | narrow, "f")
    # The first step from an EFID is always to its own firm, never to the other side of a trade.
    first = dict([*narrow.items()][:1] + [*wide.items()][:1])
    return Choice("Whom", first | narrow | wide, "f")


def named(verb: FirmAction, names: Names) -> str:
    """Whom a verb acts on, in words that leave no doubt."""
    if verb.firm:
        efids = ", ".join(efid for efid, firm in names.firm_of.items() if firm == verb.firm)
        return f"The whole of {verb.firm} ({efids})"
    firm = names.firm_of.get(verb.efid or "")
    return f"EFID {verb.efid}" + f", of {firm}" * bool(firm)
