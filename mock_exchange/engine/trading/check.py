"""What a check on new interest must offer. `admission.py` has the list of them."""

from collections.abc import Sequence
from typing import ClassVar

from msgspec import Struct, field

from mock_exchange.engine.account import Account
from mock_exchange.engine.events import Requoted
from mock_exchange.engine.market.book import Book
from mock_exchange.engine.records.orders import Order
from mock_exchange.engine.state import State


class Pending(Struct, gc=False):
    """What the rest of a quote message does. A message is one step, so the state does not show it yet."""

    leaving: set[int] = field(default_factory=set)  # the numbers of the quotes that it replaces or withdraws
    added: int = 0  # to its client's open quotes, by the entries taken so far
    opened: set[str] = field(default_factory=set)  # series that those entries are the first to use


ALONE = Pending()  # for an order, which has its message to itself


class Rows(Struct, gc=False):
    """A quote message as columns. None of its rows can trade, and each stands apart from the others."""

    message: Requoted
    books: Sequence[Book]  # one for each row
    underlyings: set[str]


class Check:
    """One check of one client's orders, replaces and quotes. It is made anew when any setting changes."""

    sees_quotes: ClassVar[bool] = True
    needs_instructions: ClassVar[bool] = False  # it is then not asked about an order that gives none

    def __init__(self, state: State, account: Account) -> None:
        self.state = state
        self.account = account

    @property
    def is_on(self) -> bool:
        """A check that is off for this client is never called, and so costs it nothing."""
        return True

    def refusal(self, order: Order, replacing: Order | None, pending: Pending) -> str | None:
        """Why the order, or the side of a quote, is rejected. Raising `Denied` says the same."""
        raise NotImplementedError

    def passes(self, rows: Rows) -> bool:
        """Whether `refusal` would certainly take every row. If not, each is put to `refusal` in turn.

        A check that does not override this is still obeyed, as its client never gets the short cut.
        """
        return False
