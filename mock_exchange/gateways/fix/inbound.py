"""FIX application messages, read into order entry requests. Order tags follow Cboe's."""

import re
from collections.abc import Callable, Iterator, Mapping
from datetime import date
from functools import lru_cache
from typing import Literal, TypeVar, get_args

from mock_exchange.basics.text import either, excerpt
from mock_exchange.basics.units import end_of
from mock_exchange.config.model import Capacity
from mock_exchange.engine.account import Account
from mock_exchange.engine.blocks import ResetLevel
from mock_exchange.engine.controls.kill_switch import Hold
from mock_exchange.engine.events import KillRequest
from mock_exchange.engine.orders import Order, Scope, Side, TimeInForce
from mock_exchange.engine.quoting import QuoteSide, QuoteUpdate
from mock_exchange.engine.terms import Denied, Series, read_price, read_quantity, read_series, scaled
from mock_exchange.gateways.fix import validation
from mock_exchange.gateways.fix.codec import Message, read_timestamp
from mock_exchange.gateways.fix.dictionary import named
from mock_exchange.gateways.order_entry import OrderEntry

T = TypeVar("T")
Fields = Mapping[str, str]

_SIDES: dict[str, Side] = {"1": "buy", "2": "sell"}
_IS_LIMIT = {"1": False, "2": True}
_TIMES_IN_FORCE: dict[str, TimeInForce] = {"0": "day", "1": "gtc", "3": "ioc", "4": "fok", "6": "gtd"}
_CAPACITIES: dict[str, Capacity] = {letter: letter for letter in get_args(Capacity)}
_RESETS: dict[str, ResetLevel] = {"S": "underlying", "F": "efid", "G": "group", "D": "duplicate"}
_KILL_REPORTS: dict[str, Literal["each", "summary", "both"]] = {"M": "each", "S": "summary", "B": "both"}
_KILL_HOLDS: dict[str, Hold | None] = {"L": "kill-switch", "R": "risk-monitor", "N": None}
_KILL_DEFAULTS = "FMNBC"
_QUOTE_SIDES: tuple[tuple[Side, str, str], ...] = (("buy", "132", "134"), ("sell", "133", "135"))

# Values that FIX defines. One of these that we do not trade rejects the order; any other, the message.
_DEFINED = {"54": set("123456789ABCDEFG"), "40": set("123456789ABCDEFGHIJKLMP"), "59": set("01234567")}
_FLOAT = re.compile(r"-?(\d+\.?\d*|\.\d+)", re.ASCII)


class Unsupported(Exception):
    """Ends in a BusinessMessageReject with this BusinessRejectReason (380)."""

    def __init__(self, code: int, text: str) -> None:
        super().__init__(text)
        self.code = code


class Application:
    def __init__(self, entry: OrderEntry, account: Account) -> None:
        self._entry = entry
        self._account = account

    def handle(self, kind: str, message: Message, overdue: bool) -> None:
        """`overdue`: it was first sent into a port that then timed out."""
        handler = _HANDLERS.get(kind)
        if handler is None:
            raise Unsupported(3, f"MsgType {excerpt(kind)} is not supported")
        handler(self, message, overdue)

    def was_rejected(self, kind: str, message: Message, why: str) -> None:
        """Cancel on Reject holds for a session-level Reject too."""
        if kind in ("F", "G"):
            self._entry.change_was_malformed(
                "cancel" if kind == "F" else "replace", message.get("41", ""), why
            )
        elif kind in ("S", "i"):
            self._entry.quotes_were_malformed(self._quote_updates(message), why)

    def _new_order(self, message: Message, overdue: bool) -> None:
        fields, account = message.fields, self._account
        order_id = fields["11"]
        if fields.get("97") == "Y" and self._entry.has_seen(order_id):
            self._entry.status(order_id)  # PossResend of one that we have
            return
        try:
            order = self._order(fields)
            if overdue and account.loss().cancels(order.tif, order.capacity):
                raise _overdue()
            resets = (
                [_choice("7692", letter, _RESETS) for letter in fields["7692"]] if "7692" in fields else ()
            )
            self._entry.order(order, resets)
        except Denied as denial:
            self._entry.reject("order", order_id, denial, fields["55"], _SIDES.get(fields["54"]))

    def _order(self, fields: Fields) -> Order:
        client = self._account.client
        side = _SIDES.get(fields["54"]) or _choice("54", fields["54"], _SIDES)
        tif = _TIMES_IN_FORCE.get(fields.get("59", "0")) or _choice("59", fields["59"], _TIMES_IN_FORCE)
        is_limit = fields["40"] == "2" or _choice("40", fields["40"], _IS_LIMIT)
        if is_limit and "44" not in fields:
            raise Unsupported(5, f"a limit order needs a {named('44')}")
        quantity = _amount("38", fields["38"], read_quantity)
        price = _amount("44", fields["44"], read_price) if is_limit else None
        series = _series(fields)
        return Order(
            client.id,
            fields["11"],
            fields.get("115", client.efid),
            series.symbol,
            series.underlying,
            side,
            price,
            quantity,
            tif,
            _choice("47", fields["47"], _CAPACITIES) if "47" in fields else client.capacity,
            _expiry(fields) if tif == "gtd" else None,
        )

    def _cancel(self, message: Message, overdue: bool) -> None:
        fields = message.fields
        if "41" in fields:
            self._entry.cancel(fields["11"], fields["41"])
        elif "7700" not in fields:
            raise validation.missing("41")
        else:
            try:
                self._kill(fields)
            except Denied as denial:
                self._entry.reject("kill", fields["11"], denial)

    def _replace(self, message: Message, overdue: bool) -> None:
        fields = message.fields
        try:
            if old := self._account.orders.get(fields["41"]):
                _check_unchanged(fields, old)
            price = _amount("44", fields["44"], read_price) if "44" in fields else None
            quantity = _amount("38", fields["38"], read_quantity) if "38" in fields else None
            self._entry.replace(fields["11"], fields["41"], price, quantity)
        except Denied as denial:
            self._entry.reject_change("replace", fields["11"], fields["41"], denial)

    def _status(self, message: Message, overdue: bool) -> None:
        self._entry.status(message.fields["11"])

    def _quote(self, message: Message, overdue: bool) -> None:
        self._entry.quote(
            message.fields["117"], self._quote_updates(message), _overdue() if overdue else None
        )

    def _quote_updates(self, message: Message) -> list[QuoteUpdate]:
        quote_id, efid = message.get("117", ""), message.get("115", self._account.client.efid)
        updates = []
        for entry in [message.fields] if message.values[2] == "S" else _mass_quote_entries(message):
            series: Series | Denied
            try:
                series = _series(entry)
            except Denied as denial:
                series = denial
            sides = [
                QuoteSide(side, entry.get(price), entry.get(size))
                for side, price, size in _QUOTE_SIDES
                if price in entry or size in entry
            ]
            symbol = series.symbol if isinstance(series, Series) else entry.get("55", "")
            updates.append(
                QuoteUpdate(entry.get("299", quote_id), efid, symbol, series, sides, entry.get("302", "1"))
            )
        return updates

    def _quote_cancel(self, message: Message, overdue: bool) -> None:
        kind = message.fields["298"]
        if kind not in ("1", "2", "3", "4"):
            raise validation.out_of_range("298", kind, "from 1 to 4")
        series: set[str] = set()
        underlyings: set[str] = set()
        for entry in _entries(message, "55") if kind in ("1", "3") else ():  # 2 is every option, so all
            try:
                if kind == "1" and _names_series(entry):
                    series.add(_series(entry).symbol)
                else:
                    underlyings.add(entry.get("311", entry["55"]))
            except Denied as denial:
                raise Unsupported(2, str(denial)) from None
        if kind in ("1", "3") and not (series or underlyings):
            raise Unsupported(5, f"QuoteCancelType {kind} needs a {named('55')}")
        self._entry.withdraw_quotes(message.fields["117"], series, underlyings)

    def _kill(self, fields: Fields) -> None:
        written = fields["7700"]
        letters = written + _KILL_DEFAULTS[len(written) :]
        allowed = ("FA", "MSB", "LRN", "B", "PC")
        if len(letters) > len(allowed) or any(
            letter not in place for letter, place in zip(letters, allowed, strict=True)
        ):
            pattern = "".join(f"[{place}]" for place in allowed)
            raise Denied("bad-kill", f"{named('7700')} must follow {pattern}, not {excerpt(written)}")
        client, firm = self._account.client, self._account.firm
        whole_client = letters[0] == "A"
        scope = Scope(
            firm.name,
            firm.efids if whole_client else (fields.get("115", client.efid),),
            underlying=_underlying(fields.get("55")),
            client=client.id if whole_client else None,
            keep_gtc=letters[4] == "P",
        )
        request = KillRequest(client.id, fields.get("7695", fields["11"]), _KILL_REPORTS[letters[1]])
        self._entry.kill(scope, _KILL_HOLDS[letters[2]], request)

    def _mass_cancel(self, message: Message, overdue: bool) -> None:
        fields, client = message.fields, self._account.client
        kind, underlying = fields["530"], _underlying(fields.get("311", fields.get("55")))
        if kind not in ("1", "2", "3", "4", "5", "6", "7"):
            raise validation.out_of_range("530", kind, "from 1 to 7")
        try:
            if kind != "7" and (kind not in ("1", "2") or underlying is None or _names_series(fields)):
                raise Denied(
                    "bad-kill", f"{named('530')} must be 7 for all, or 2 with an underlying in 311 or 55"
                )
            scope = Scope(
                self._account.firm.name,
                (fields.get("115", client.efid),),
                underlying=None if kind == "7" else underlying,
                side=_choice("54", fields["54"], _SIDES) if "54" in fields else None,
            )
            self._entry.kill(scope, None, KillRequest(client.id, fields["11"], "both", kind))
        except Denied as denial:
            self._entry.reject("mass-cancel", fields["11"], denial, symbol=kind)


_HANDLERS: dict[str, Callable[[Application, Message, bool], None]] = {
    "D": Application._new_order,
    "F": Application._cancel,
    "G": Application._replace,
    "H": Application._status,
    "S": Application._quote,
    "i": Application._quote,
    "Z": Application._quote_cancel,
    "q": Application._mass_cancel,
    "j": lambda *_: None,  # never reject a reject
}


def _overdue() -> Denied:
    return Denied(
        "cancel-on-disconnect", "it was sent before the port timed out, and arrived after the deadline"
    )


def _choice(tag: str, value: str, choices: Mapping[str, T]) -> T:
    if value in choices:
        return choices[value]
    if tag in _DEFINED and value not in _DEFINED[tag]:
        raise validation.out_of_range(tag, value, either(choices))
    raise Denied("unsupported", f"{named(tag)} must be {either(choices)}, not {excerpt(value)}")


def _amount(tag: str, value: str, read: Callable[[str], int]) -> int:
    try:
        return read(value)
    except Denied:
        if len(value) > 64 or not _FLOAT.fullmatch(value):
            raise validation.malformed(tag, value) from None
        raise


def _expiry(fields: Fields) -> int:
    if "126" not in fields and "432" not in fields:
        raise Unsupported(5, f"a GTD order needs an {named('126')} or an {named('432')}")
    tag = "126" if "126" in fields else "432"
    time = read_timestamp(fields["126"] if tag == "126" else fields["432"] + "-00:00:00")
    if time is None:
        raise validation.malformed(tag, fields[tag])
    return time if tag == "126" else end_of(date.fromisoformat(fields["432"]))


def _check_unchanged(fields: Fields, old: Order) -> None:
    changed = (
        _SIDES.get(fields.get("54", ""), old.side) != old.side
        or fields.get("40", "2") != "2"
        or ("59" in fields and _TIMES_IN_FORCE.get(fields["59"]) != old.tif)
        or (
            _series(fields).symbol != old.series
            if _names_series(fields)
            else fields.get("55", old.underlying) != old.underlying
        )
    )
    if changed:
        raise Denied("bad-replace", "a replace may change only the price and the quantity")


def _underlying(symbol: str | None) -> str | None:
    """FIX makes Symbol required where it means nothing, and engines then send a placeholder."""
    return None if symbol in ("[N/A]", "N/A", "*") else symbol


def _names_series(fields: Fields) -> bool:
    return "202" in fields or len(fields.get("55", "")) > len("ABCDEF")


def _series(fields: Fields) -> Series:
    get = fields.get
    return _series_from(get("55", ""), get("200"), get("205"), get("541"), get("201"), get("202"), get("461"))


@lru_cache(maxsize=1 << 14)
def _series_from(
    symbol: str,
    month: str | None,
    day: str | None,
    maturity: str | None,
    put_or_call: str | None,
    strike: str | None,
    cfi_code: str | None,
) -> Series:
    if len(symbol) > len("ABCDEF"):
        return read_series(symbol)
    expiry = maturity or (month or "") + (day or "").rjust(2 if day else 0, "0")
    right = {"0": "P", "1": "C"}.get(put_or_call or "") or {"OP": "P", "OC": "C"}.get((cfi_code or "")[:2])
    thousandths = scaled(strike or "", 3)
    if not re.fullmatch(r"20\d{6}", expiry, re.ASCII):
        raise Denied(
            "bad-series",
            "give the expiry as 200 (YYYYMM) with 205, or as 541 (YYYYMMDD); or an OSI symbol in 55",
        )
    if right is None:
        raise Denied("bad-series", f"{named('201')} must be 0 for a put or 1 for a call")
    if not thousandths or thousandths >= 10**8:
        raise Denied("bad-series", f"{named('202')} must be from 0.001 to 99999.999")
    return read_series(f"{symbol}{expiry[2:]}{right}{thousandths:08}")


def _entries(message: Message, start: str) -> Iterator[dict[str, str]]:
    """A repeating group's entries. Each runs from one `start` tag to the next."""
    starts = [at for at, tag in enumerate(message.tags) if tag == start]
    for at, end in zip(starts, [*starts[1:], len(message.tags)], strict=False):
        yield dict(zip(message.tags[at:end], message.values[at:end], strict=True))


def _mass_quote_entries(message: Message) -> list[dict[str, str]]:
    """Each with its set's id, and its set's underlying unless it gives a symbol of its own."""
    entries: list[dict[str, str]] = []
    quote_set: dict[str, str] = {}
    current = quote_set
    for tag, value in zip(message.tags, message.values, strict=True):
        if tag == "302":
            current = quote_set = {}
        elif tag == "299":
            current = {"302": quote_set.get("302", "1"), "55": quote_set.get("311", "")}
            entries.append(current)
        current[tag] = value
    return entries
