"""From a series' id on the wire straight to its book, which spares BOE the OSI symbol that FIX must look up.

An id never comes to mean another series, so what has been seen once is kept until the exchange stops. Its
book may close, though, and another may be opened in its place.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import ClassVar
from weakref import WeakKeyDictionary

from mock_exchange.basics.columns import look_up, spans
from mock_exchange.engine.market.book import Book, Located, empty_book
from mock_exchange.engine.records.terms import Denied
from mock_exchange.engine.state import State
from mock_exchange.gateways.boe.terms import series_with_id

Chain = dict[bytes, Book]  # one underlying's books, by id


class BooksById:
    _shared: ClassVar[WeakKeyDictionary[State, "BooksById"]] = WeakKeyDictionary()

    def __init__(self, state: State) -> None:
        self._listings, self._open_books = state.listings, state.resting.books
        self._chains: defaultdict[str, Chain] = defaultdict(dict)
        self._chain_of: dict[bytes, Chain] = {}  # by each id that has come first in a message

    @classmethod
    def of(cls, state: State) -> "BooksById":
        """The one instance for all of an exchange's sessions, as it may come to hold a million books."""
        return cls._shared.setdefault(state, cls(state))

    def locate(self, ids: Sequence[bytes], counts: Sequence[int]) -> Located:
        """`counts` says how many of the ids each message has. Raises `Denied` for an unknown id.

        Each message's are looked for in one chain, so it is also denied if it mixes underlyings.
        """
        books: list[Book] = []
        for start, end in spans(counts):
            try:
                books += look_up(self._chain_of[ids[start]], ids[start:end])
            except KeyError:
                books += self._learn(ids[start:end])
        located = Located([book.series for book in books if book.is_open])
        if len(located) < len(books):  # some are not open, so their series may have others
            books = list(map(self._current, ids, books))
            located = Located([book.series for book in books])
        located.books = books
        return located

    def _learn(self, ids: Sequence[bytes]) -> Sequence[Book]:
        chain = self._chain_of.get(ids[0])
        for each in ids:
            if chain is None or each not in chain:
                if isinstance(series := series_with_id(each.decode("latin-1"), self._listings), Denied):
                    raise series
                if chain is None:
                    chain = self._chain_of[ids[0]] = self._chains[series.underlying]
                elif chain is not self._chains[series.underlying]:
                    raise Denied("bad-quote", "a Quote Update is for one underlying")
                chain.setdefault(each, empty_book(series.symbol))
        return look_up(self._chain_of[ids[0]], ids)

    def _current(self, series_id: bytes, book: Book) -> Book:
        book = self._chains[book.underlying][series_id] = self._open_books.get(book.series, book)
        return book
