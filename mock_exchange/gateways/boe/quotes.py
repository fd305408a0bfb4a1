"""Quote Update, in both forms, and its acknowledgment."""

from collections.abc import Iterable, Sequence
from operator import itemgetter

from mock_exchange.basics.units import dollars
from mock_exchange.engine import requoting
from mock_exchange.engine.account import Account
from mock_exchange.engine.events import QuoteResult, Requoted
from mock_exchange.engine.instructions import Instructions
from mock_exchange.engine.quoting import QuoteSide, QuoteTerms, QuoteUpdate
from mock_exchange.engine.terms import Denied, Series
from mock_exchange.gateways.boe import layouts, reasons
from mock_exchange.gateways.boe.codec import Fields, Layout
from mock_exchange.gateways.boe.quote_columns import plan_of, shape_of, symbols_of
from mock_exchange.gateways.boe.reasons import Lettered
from mock_exchange.gateways.boe.terms import SIDES, cents, decimal, is_id, series_with_id
from mock_exchange.gateways.delivery.reports import Answer, QuoteAck
from mock_exchange.gateways.order_entry import OrderEntry
from mock_exchange.gateways.session.protocol import Channel

MAX_ENTRIES = 20

_SETTINGS_KEPT = 1 << 10

_RESULTS = {"new": b"A", "changed": b"L", "reduced": b"R", "withdrawn": b"U", "absent": b"O"}
_MARKETABLE = {"new": b"D", "changed": b"d"}
_BEST = {"set": b"S", "joined": b"J", None: b"N"}
_ROOT = itemgetter(slice(-len("271217C00500000")))


class Quotes:
    def __init__(self, order_entry: OrderEntry, account: Account, channel: Channel) -> None:
        self._order_entry = order_entry
        self._account = account
        self._state, self._outbox = channel.context.state, channel.outbox
        self._symbols = symbols_of(self._state.listings)
        self._terms_by_settings: dict[tuple[object, ...], tuple[str, QuoteTerms]] = {}
        self._is_ioc = False  # of the message at hand

    def update(self, layout: Layout, message: bytes, denial: Denied | None) -> None:
        if not denial and self._requote(layout, message):
            return
        fields = layout.read(message)
        try:
            if denial:
                raise denial
            efid, terms = self._terms(fields)
            updates = self._updates(fields["QuoteUpdateID"], efid, terms, layout.entries(message))
        except Denied as refused:
            self._order_entry.reject("quote", fields["QuoteUpdateID"], refused, echo=reasons.noted(refused))
        else:
            self._is_ioc = terms.ioc
            self._order_entry.quote(fields["QuoteUpdateID"], updates, terms=terms)

    def _requote(self, layout: Layout, message: bytes) -> bool:
        """The short cut for a plain message. If it returns False, nothing has happened."""
        count = message[layout.size - 1]
        shape = shape_of(layout, count)
        settings, values = shape.settings.unpack_from(message), shape.rest.unpack(message)
        update_id, symbols, sizes = values[0].rstrip(b"\0").decode("latin-1"), values[2::5], values[6::5]
        try:
            efid, terms = self._terms_by_settings.get(settings) or self._learn(settings, layout.read(message))
            last_with = dict(zip(symbols, range(count), strict=True))
            plan = plan_of(tuple(map(last_with.__getitem__, symbols)), values[3::5], values[4::5])
            if plan is None or terms.ioc or terms.reduce or not (values[1] and is_id(update_id)):
                return False
            series = list(map(self._symbols.__getitem__, plan.rows(symbols)))
            prices = (*map(cents, values[5::5]), 0)
        except Denied:
            return False
        client = self._account.client
        if 0 in sizes or max(sizes) > client.max_order_size or len(set(map(_ROOT, series))) > 1:
            return False
        sizes += (0,)
        columns = plan.bids(prices), plan.bids(sizes), plan.asks(prices), plan.asks(sizes)
        requote = Requoted(
            client.id, update_id, efid, [update_id] * len(series), series, *columns,
            terms.instructions, terms.echo, terms.requeue_unchanged,
        )  # fmt: skip
        numbers, outcomes, best = requoting.results(self._state, self._account, requote)
        if not self._order_entry.requote(requote):
            return False
        letters = (
            map(_RESULTS.__getitem__, plan.entries(outcomes)),
            map(_BEST.__getitem__, plan.entries(best)),
        )
        self._outbox.add(_ack(update_id, requote.time, plan.entries(numbers), *letters))
        return True

    def _learn(self, settings: tuple[object, ...], fields: Fields) -> tuple[str, QuoteTerms]:
        if len(self._terms_by_settings) >= _SETTINGS_KEPT:
            self._terms_by_settings.clear()
        known = self._terms_by_settings[settings] = self._terms(fields)
        return known

    def acknowledge(self, answer: Answer) -> Answer | None:
        """The mailbox shows it each answer as it is made, so this one comes before the message's trades."""
        if not isinstance(answer, QuoteAck):
            return answer
        if results := answer.results:  # the short cut makes its own
            numbers = [result.number for result in results]
            self._outbox.add(
                _ack(answer.id, answer.time, numbers, map(self._letter, results), map(self._best, results))
            )
        return None

    def _letter(self, result: QuoteResult) -> bytes:
        if result.refusal:
            return reasons.of_quote(result.refusal).encode()
        if self._is_ioc and result.outcome in _MARKETABLE:
            return b"I"
        return (_MARKETABLE if result.marketable else _RESULTS)[result.outcome]

    def _best(self, result: QuoteResult) -> bytes:
        return _BEST[result.best] if self._letter(result) in b"ALR" else b" "

    def _terms(self, fields: Fields) -> tuple[str, QuoteTerms]:
        """The EFID, and what else the entries share."""
        firm, posting = self._account.firm, fields["PostingInstruction"]
        efid, reduce = fields["ClearingFirm"] or self._account.client.efid, fields["SizeModifier"] == "R"
        if not is_id(fields["QuoteUpdateID"]):
            raise Lettered("Q", "bad-id", 'QuoteUpdateID must be visible ASCII without ,;|@"')
        if not fields["SendTime"]:
            raise Lettered("t", "bad-quote", "SendTime is needed")
        if not firm.market_maker:
            raise Lettered(
                "c", "not-market-maker", f"only market makers may quote, and {firm.name} is not one"
            )
        if efid not in firm.efids or not fields["ClearingAccount"]:
            raise Lettered("C", "bad-efid", f"a quote needs an EFID of {firm.name}, and a ClearingAccount")
        if posting not in ("P", "R", "B", "N", "I") or (reduce and posting == "I"):
            raise Lettered(
                "P", "bad-instruction", "PostingInstruction is P, R, B, N, or I with no SizeModifier"
            )
        if fields["SessionEligibility"] not in ("", "R", "A", "B"):
            raise Lettered("E", "bad-instruction", "SessionEligibility is R, A or B")
        if fields["SizeModifier"] and not reduce:
            raise Lettered("a", "bad-instruction", "SizeModifier is R or nothing")
        if not 0 < fields["QuoteCnt"] <= (1 if posting == "I" else MAX_ENTRIES):
            raise Lettered(
                "L", "bad-quote", f"a Quote Update has 1 to {MAX_ENTRIES} entries, and an IOC has 1"
            )
        return efid, QuoteTerms(
            Instructions(post_only=posting in "PR", group=fields["CustomGroupID"] or None, spare_makers=True),
            {"account": fields["Account"]} if fields.get("Account") else None,
            ioc=posting == "I",
            reduce=reduce,
            requeue_unchanged=not reduce,
            itemise=True,
        )

    def _updates(
        self, update_id: str, efid: str, terms: QuoteTerms, entries: list[Fields]
    ) -> list[QuoteUpdate]:
        listings, largest = self._state.listings, self._account.client.max_order_size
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
                old = self._account.quote(efid, series.underlying, series.symbol, side)
                price, size = dollars((old and old.price) or 0), min(size, old.open if old else 0)
            elif not entry["Price"]:
                size = 0
            symbol = series.symbol if isinstance(series, Series) else entry["QuoteSymbol"]
            updates.append(QuoteUpdate(update_id, efid, symbol, series, [QuoteSide(side, price, str(size))]))
        return updates


def _ack(
    update_id: str, time: int, numbers: Sequence[int], results: Iterable[bytes], best: Iterable[bytes]
) -> bytes:
    count = len(numbers)
    entries: list[object] = [b" "] * (4 * count)  # which is right for the subreason
    entries[0::4], entries[1::4], entries[2::4] = numbers, results, best
    return layouts.QUOTE_UPDATE_ACK.packer(count)(0, time, update_id.encode(), time, count, *entries)
