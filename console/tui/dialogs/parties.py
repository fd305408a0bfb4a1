"""Whom a row names, for the forms that stop an EFID or let it back."""

from typing import NamedTuple

from mock_exchange.basics.errors import Refused
from mock_exchange.control.views import BlockRow, ClientRow, EventRow, LimitRow, OrderRow, Row

# The tables whose rows can name an EFID.
TABLES = ("clients", "orders", "quotes", "blocks", "limits", "events")


class Party(NamedTuple):
    efid: str
    firm: str | None
    client: str | None = None

    def __str__(self) -> str:
        return f"{self.efid}, of {self.firm}" if self.firm else self.efid


def parties(row: Row) -> list[Party]:
    """The likeliest first. Raises `Refused` if there is none."""
    match row:
        case ClientRow():
            return [Party(row.efid, row.firm, row.id)]
        case OrderRow():
            return [Party(row.efid, None, row.client)]
        case BlockRow() | LimitRow():
            return [Party(efid, row.firm, row.client) for efid in row.efids]
        case EventRow(efid=str(efid)):
            return [Party(efid, row.firm, row.client)]
    raise Refused("this row names no EFID, so nothing was done")
