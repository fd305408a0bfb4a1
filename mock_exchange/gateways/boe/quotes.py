"""Quote Update, in both forms, and its acknowledgment."""

from collections.abc import Iterable, Iterator, Sequence

from mock_exchange.basics.units import dollars
from mock_exchange.engine.account import Account
from mock_exchange.engine.events import Best, QuoteResult
from mock_exchange.engine.records.instructions import Instructions
from mock_exchange.engine.records.terms import MAX_QUANTITY, Denied, Series
from mock_exchange.engine.state import State
from mock_exchange.engine.trading.quoting import QuoteSide, QuoteTerms, QuoteUpdate
from mock_exchange.gateways.boe import layouts
from mock_exchange.gateways.boe.codec import Fields, Layout
from mock_exchange.gateways.boe.terms import SIDES, decimal, series_with_id
from mock_exchange.gateways.cboe import reasons
from mock_exchange.gateways.cboe.instructions import is_id
from mock_exchange.gateways.cboe.reasons import Lettered
from mock_exchange.gateways.delivery.reports import Answer, QuoteAck, Reply
from mock_exchange.gateways.order_entry import OrderEntry

MAX_ENTRIES = 20


_RESTING = {"new": "A", "changed": "L", "reduced": "R"}
_MARKETABLE = {"new": "D", "changed": "d"}
_GONE = {"withdrawn": "U", "absent": "O"}
_BEST: dict[Best, str] = {"set": "S", "joined": "J", None: "N"}

# An entry's mark is its QuoteResult, SubLiquidityIndicator and QuoteRejectSubReason, written as one field.
_ACK = layouts.QUOTE_UPDATE_ACK.with_entry("OrderID:u64 Mark:s3")
MARKS = {
    (outcome, best): f"{_RESTING[outcome]}{_BEST[best]} ".encode() for outcome in _RESTING for best in _BEST
} | {(outcome, None): f"{letter}  ".encode() for outcome, letter in _GONE.items()}


class Quotes:
    def __init__(self, order_entry: OrderEntry, account: Account, state: State) -> None:
        self._order_entry = order_entry
        self._account = account
        self._state = state
        self._is_ioc = False  # of the message at hand

    def update(self, layout: Layout, message: bytes, denial: Denied | None) -> None:
        fields = layout.read(message)
        try:
            if denial:
                raise denial
            efid, terms = read_terms(fields, self._account)
            updates = self._updates(fields["QuoteUpdateID"], efid, terms, layout.entries(message))
        except Denied as refused:
            self._order_entry.reject("quote", fields["QuoteUpdateID"], refused, echo=reasons.noted(refused))
        else:
            self._is_ioc = terms.ioc
            self._order_entry.quote(fields["QuoteUpdateID"], updates, terms=terms)

    def acknowledge(self, answer: Answer) -> Answer | Reply | None:
        """The mailbox shows it each answer as it is made, while the request is still at hand."""
        if not isinstance(answer, QuoteAck):
            return answer
        if not answer.results:  # the short cut makes its own, for a whole run at once
            return None
        return Reply(answer, {"posting": "I"}, time=answer.time) if self._is_ioc else answer

    def _updates(
        self, update_id: str, efid: str, terms: QuoteTerms, entries: list[Fields]
    ) -> list[QuoteUpdate]:
        listings, largest = self._state.listings, self._account.client.max_order_size or MAX_QUANTITY
        named = [series_with_id(entry["QuoteSymbol"], listings) for entry in entries]
        underlyings = {series.underlying for series in named if isinstance(series, Series)}
        if not underlyings:
            raise Lettered("S", "bad-series", "no entry has a series' id; `pitwatch symbols` lists them")
        if len(underlyings) > 1:
            letter = "R" if len(set(map(listings.unit, underlyings))) == 1 else "M"
            raise Lettered(letter, "bad-quote", "a Quote Update is for one underlying")
        updates = []
        for entry, series in zip(entries, named, strict=True):
            side, price, size = SIDES.get(entry["Side"]), decimal(entry["Price"]), entry["OrderQty"]
            if side is None:
                raise Lettered("s", "bad-quote", "Side is 1 or 2")
            if entry["OpenClose"] not in ("", "O", "C", "N"):
                raise Lettered("o", "bad-quote", "OpenClose is O, C or N")
            if size > largest and not terms.reduce:
                raise Lettered("x", "bad-quantity", f"this port's largest size is {largest:,}")
            if terms.reduce and isinstance(series, Series):
                old = self._state.resting.quote(self._account.client.id, efid, series.symbol, side)
                price, size = dollars((old and old.price) or 0), min(size, old.open if old else 0)
            elif not entry["Price"]:
                size = 0
            symbol = series.symbol if isinstance(series, Series) else entry["QuoteSymbol"]
            updates.append(QuoteUpdate(update_id, efid, symbol, series, [QuoteSide(side, price, str(size))]))
        return updates


def read_terms(fields: Fields, account: Account) -> tuple[str, QuoteTerms]:
    """The EFID, and what else the entries share."""
    firm, posting = account.firm, fields["PostingInstruction"]
    efid, reduce = fields["ClearingFirm"] or account.client.efid, fields["SizeModifier"] == "R"
    if not is_id(fields["QuoteUpdateID"]):
        raise Lettered("Q", "bad-id", 'QuoteUpdateID must be visible ASCII without ,;|@"')
    if not fields["SendTime"]:
        raise Lettered("t", "bad-quote", "SendTime is needed")
    if not firm.market_maker:
        raise Lettered("c", "not-market-maker", f"only market makers may quote, and {firm.name} is not one")
    if efid not in firm.efids or not fields["ClearingAccount"]:
        raise Lettered("C", "bad-efid", f"a quote needs an EFID of {firm.name}, and a ClearingAccount")
    if posting not in ("P", "R", "B", "N", "I") or (reduce and posting == "I"):
        raise Lettered("P", "bad-instruction", "PostingInstruction is P, R, B, N, or I with no SizeModifier")
    if fields["SessionEligibility"] not in ("", "R", "A", "B"):
        raise Lettered("E", "bad-instruction", "SessionEligibility is R, A or B")
    if fields["SizeModifier"] and not reduce:
        raise Lettered("a", "bad-instruction", "SizeModifier is R or nothing")
    if not 0 < fields["QuoteCnt"] <= (1 if posting == "I" else MAX_ENTRIES):
        raise Lettered("L", "bad-quote", f"a Quote Update has 1 to {MAX_ENTRIES} entries, and an IOC has 1")
    return efid, QuoteTerms(
        Instructions(post_only=posting in "PR", group=fields["CustomGroupID"] or None, spare_makers=True),
        {"account": fields["Account"]} if fields.get("Account") else None,
        ioc=posting == "I",
        reduce=reduce,
        requeue_unchanged=not reduce,
        itemise=True,
    )


def ack(report: QuoteAck | Reply) -> bytes:
    """A `Reply` is the answer to an IOC."""
    answer = report.report if isinstance(report, Reply) else report
    assert isinstance(answer, QuoteAck)
    numbers = [result.number for result in answer.results]
    marks = b"".join(_mark(result, is_ioc=answer is not report) for result in answer.results)
    return next(acks([answer.id.encode()], [len(numbers)], answer.time, numbers, marks))


def _mark(result: QuoteResult, *, is_ioc: bool) -> bytes:
    if result.refusal:
        letter = reasons.of_quote(result.refusal)
    elif is_ioc and result.outcome in _MARKETABLE:
        letter = "I"
    elif result.marketable:
        letter = _MARKETABLE[result.outcome]
    else:
        return MARKS[result.outcome, result.best]
    return letter.encode() + b"  "


def acks(
    ids: Iterable[bytes], counts: Iterable[int], time: int, numbers: Sequence[int], marks: bytes
) -> Iterator[bytes]:
    """One for each message. `numbers` and `marks` are for all of their entries."""
    entries, end = _ACK.entry.write_columns(len(numbers), OrderID=numbers, Mark=marks), 0
    for update_id, count in zip(ids, counts, strict=True):
        start, end = end, end + count * _ACK.entry.size
        yield _ACK.packer(count)(0, time, update_id, time, count) + entries[start:end]
