"""What the exchange does with each field of an order or a quote: FIX 4.2's, FIX 4.4's and Cboe's.

A field is read, returned in reports, taken only with values that ask for what happens anyway, refused, or
merely noted because it cannot change how anything trades or shows. A test holds this table to the stock
dictionaries. The members of a group that is refused or noted are not listed, since its count stands for them.
"""

import re
from typing import NamedTuple

from mock_exchange.basics.text import either
from mock_exchange.gateways.cboe.instructions import IS_POST_ONLY, MOOT
from mock_exchange.gateways.fix.tags import MsgType, Tag


class Field(NamedTuple):
    name: str = ""  # if `Tag` does not have it
    takes: re.Pattern[str] | None = None  # None takes any value
    otherwise: str = ""  # ends the sentence that refuses a value
    returned_in: tuple[str, str] = ("", "")  # the MsgTypes that carry it back, on 4.2 and on 4.4


Rows = dict[str, Field]


def _rows(field: Field, tags: tuple[str, ...], named: dict[str, int]) -> Rows:
    return dict.fromkeys(tags, field) | {str(tag): field._replace(name=name) for name, tag in named.items()}


def _read(*tags: str) -> Rows:
    return _rows(Field(), tags, {})


def _noted(*tags: str, **named: int) -> Rows:
    return _rows(Field(), tags, named)


def _refused(why: str, /, *tags: str, **named: int) -> Rows:
    return _rows(Field(takes=re.compile("(?!)"), otherwise=f"is not supported: {why}"), tags, named)


def _only(values: str, why: str, /, *tags: str, **named: int) -> Rows:
    """A number may be written with a point and zeros."""
    pattern = "|".join(rf"{value}(\.0*)?" if value.isdigit() else value for value in values.split())
    sentence = f"can only be {either(values.split())}: {why}"
    return _rows(Field(takes=re.compile(pattern), otherwise=sentence), tags, named)


def _moot(name: str, *more: str) -> Field:
    """One of Cboe's fields. FIX may have `more` ways to say the same."""
    tag, values, why = MOOT[name]
    return _only(" ".join((*values, *more)), why, **{name: tag})[str(tag)]


def _returned(on_42: str, on_44: str, pattern: str = "", /, *tags: str, **named: int) -> Rows:
    """Only a value of the right form is taken, or the client's own engine would reject the report."""
    takes = re.compile(pattern, re.ASCII) if pattern else None
    return _rows(Field(takes=takes, otherwise="has a bad value", returned_in=(on_42, on_44)), tags, named)


_DATE = r"\d{4}(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])"
_TIME = rf"{_DATE}-\d\d:\d\d:\d\d(\.\d{{1,9}})?"
_ANY = "89bjr"

# fmt: off
ORDER_FIELDS: Rows = {
    # Read, by orders.py and instrument.py.
    **_read(Tag.ClOrdID, Tag.OrigClOrdID, Tag.OrderID, Tag.Side, Tag.OrderQty, Tag.OrdType, Tag.Price),
    **_read(Tag.TimeInForce, Tag.CustomerOrFirm, Tag.MassCancelRequestType, Tag.UnderlyingSymbol),
    **_read(Tag.Symbol, Tag.SecurityID, Tag.SecurityIDSource, Tag.CFICode, Tag.PutOrCall, Tag.StrikePrice),
    **_read(Tag.MaturityMonthYear, Tag.MaturityDay, Tag.MaturityDate),
    **_read(Tag.RiskReset, Tag.CancelOrigOnReject, Tag.MassCancelInst, Tag.MassCancelID),
    **_read(Tag.PreventMatch, Tag.CustomGroupID, Tag.CustomGroupIDCnt),
    **_returned("", "", r"\d{1,9}(\.0*)?", Tag.MaxFloor),
    **_read(Tag.MassStatusReqID, Tag.MassStatusReqType, Tag.MatchingUnit),

    # Read, and returned.
    **_returned("8", "8", _TIME, Tag.ExpireTime),
    **_returned("8", "8", _DATE, Tag.ExpireDate),
    **_returned("8", "8", r"\d{1,9}(\.0*)?", Tag.MinQty),
    **_returned("8", "", "[CFMNBUJL]", Tag.Capacity),
    **_returned("", "8", "[AGIPRW]", Tag.OrderCapacity),
    **_returned("", "8", "[1-9A]( [1-9A])*", Tag.OrderRestrictions),
    Tag.ExecInst: Field(
        takes=re.compile("[156BEFUf]( [156BEFUf])*"),
        otherwise="can only be 6, for post-only, or 1, 5, B, E, F, U or f, which hold of every order here",
        returned_in=("8", "8"),
    ),
    Tag.RoutingInst: Field(
        takes=re.compile("|".join(IS_POST_ONLY)),
        otherwise="can only be P, for post-only, or B, R, S or X, and then perhaps L or S",
    ),

    # Returned. The header's are returned the other way round.
    **_returned(_ANY, _ANY, "", Tag.OnBehalfOfCompID, Tag.DeliverToCompID, Tag.SenderSubID, Tag.TargetSubID),
    **_returned(_ANY, _ANY, "", Tag.SenderLocationID, Tag.TargetLocationID, Tag.OnBehalfOfSubID),
    **_returned(_ANY, _ANY, "", Tag.DeliverToSubID, Tag.OnBehalfOfLocationID, Tag.DeliverToLocationID),
    **_returned("89", "89b", "", Tag.Account),
    **_returned("8", "8", "[OCN]", Tag.OpenClose),
    **_returned("8", "8", "", ComplianceID=376),
    **_returned("8", "8", "[YN]", SolicitedFlag=377),
    **_returned("89", "89", "", ListID=66),
    **_returned("89", "", "", Tag.ClientID, ExecBroker=76),
    **_returned("8", "", "", Tag.ClearingFirm, Tag.ClearingAccount),
    **_returned("", "89r", "", SecondaryClOrdID=526),
    **_returned("", "89", "", ClOrdLinkID=583),
    **_returned("", "8", "", Tag.OrdStatusReqID),
    **_returned("", "89", _DATE, TradeOriginationDate=229),
    **_returned("", "89b", "[1-5]|99", AcctIDSource=660),
    **_returned("", "89b", "[1-46-8]", AccountType=581),
    **_returned("", "8", "[1-4]", CustOrderCapacity=582),
    **_returned("", "8b", r"\d{1,4}", Tag.NoPartyIDs, Tag.NoPartySubIDs, Tag.PartyRole, Tag.PartySubIDType),
    **_returned("", "8b", "", Tag.PartyID, Tag.PartySubID, Tag.PartyIDSource),

    # Taken only when they ask for what happens anyway.
    **_only("OPT", "only single options are traded", Tag.SecurityType),
    **_only("0", "only single options are traded", Tag.NoLegs, Tag.NoStipulations),
    **_only("0", "only standard contracts are listed", OptAttribute=206),
    **_only("100", "only standard contracts are listed", ContractMultiplier=231),
    **_only("USD", "everything is in dollars", Currency=15, SettlCurrency=120, StrikeCurrency=947),
    **_only("N", "everything is in dollars", ForexReq=121),
    **_only("0", "settlement is regular", SettlType=63),
    **_only("0 1", "a quantity is in contracts", QtyType=854),
    **_only("0", "there are no stop orders", StopPx=99),
    **_only("0", "all of an order is shown", DisplayRange=8020),
    **_only("0", "there are no discretionary prices", DiscretionAmount=9622),
    **{str(moot.tag): _moot(name) for name, moot in MOOT.items()},
    "100": _moot("ExDestination", "PITWATCH", "XCBO", "CBOE"),
    **_only("1 DAY W_MAIN", "there is one trading session", Tag.TradingSessionID),

    # Refused.
    **_refused("all of an order is shown", MaxShow=210),
    **_refused("an order works from its arrival", EffectiveTime=168),
    **_refused("there is one trading session", TradingSessionSubID=625),
    **_refused("only standard contracts are listed", SymbolSfx=65),
    **_refused("settlement is regular", SettlDate=64, SettlDate2=193, OrderQty2=192, Price2=640),
    **_refused("a quantity is in contracts", CashOrderQty=152, OrderPercent=516, RoundingDirection=468,
               RoundingModulus=469),
    **_refused("there are no pegged orders", PegOffsetValue=211, PegMoveType=835, PegOffsetType=836,
               PegLimitType=837, PegRoundDirection=838, PegScope=840),
    **_refused("there are no discretionary prices", DiscretionInst=388, DiscretionOffsetValue=389,
               DiscretionMoveType=841, DiscretionOffsetType=842, DiscretionLimitType=843,
               DiscretionRoundDirection=844, DiscretionScope=846),
    **_refused("there are no strategies", TargetStrategy=847, TargetStrategyParameters=848,
               ParticipationRate=849),
    **_refused("name the order by its latest ClOrdID", OrigOrdModTime=586),
    **_refused("only standard contracts are listed", FLEXHedgeExecInst=21005, FLEXPreFacilPrice=21008,
               FLEXAuctionDuration=21010, Delta=22023, ReferencePrice=22025),
    **_refused("there is no floor", FloorDestination=22100),
    **_refused("there are no auctions", AuctionId=9370),
    **_refused("there are no directed orders", TargetPartyID=1462),
    **_refused("there is no drill-through protection", DrillThruProtection=6253),
    **_refused("use MassCancelInst (7700)", Tag.MassCancel, Tag.MassCancelLockOut),
    **_refused("it is for fixed income", CouponRate=223, CouponPaymentDate=224, RepurchaseTerm=226,
               RepurchaseRate=227, Factor=228, RepoCollateralSecurityType=239, RedemptionDate=240, Pool=691,
               ContractSettlMonth=667, CPProgram=875, CPRegType=876, DatedDate=873, InterestAccrualDate=874,
               AgreementDesc=913, AgreementID=914, AgreementDate=915, AgreementCurrency=918, StartDate=916,
               EndDate=917, TerminationType=788, DeliveryType=919, MarginRatio=898, Spread=218,
               BenchmarkCurveCurrency=220, BenchmarkCurveName=221, BenchmarkCurvePoint=222,
               BenchmarkPrice=662, BenchmarkPriceType=663, BenchmarkSecurityID=699,
               BenchmarkSecurityIDSource=761, YieldType=235, Yield=236, YieldCalcDate=701,
               YieldRedemptionDate=696, YieldRedemptionPrice=697, YieldRedemptionPriceType=698),

    # From later versions of FIX, which firms often send on these.
    **_refused("use PreventMatch (7928)", SelfMatchPreventionID=2362, SelfMatchPreventionInstruction=2964),
    **_refused("all of an order is shown", SecondaryDisplayQty=1082, DisplayWhen=1083, DisplayMethod=1084,
               DisplayLowQty=1085, DisplayHighQty=1086, DisplayMinIncr=1087, RefreshQty=1088,
               DisplayQty=1138),
    **_refused("an order trades in any size, at any price within its limit", MatchIncrement=1089,
               MaxPriceLevels=1090),
    **_refused("there are no pegged orders", PegPriceType=1094),
    **_refused("there are no stop orders", TriggerType=1100, TriggerPrice=1102),
    **_refused("there are no strategies", NoStrategyParameters=957),
    **_refused("use a GTD order (59=6)", ExposureDuration=1629),

    # Noted: remarks, descriptions of the series, and what concerns a broker or happens after a trade.
    **_noted(Tag.Text, Tag.TransactTime, Tag.HandlInst, Tag.QuoteID, Tag.TradeDate, EncodedTextLen=354,
             EncodedText=355, IOIID=23, PrevClosePx=140, LocateReqd=114, CoveredOrUncovered=203),
    **_noted(Tag.RoutingFirmID, Tag.ClearingOptionalData, Tag.FrequentTraderID, Tag.TerminalOperatorID,
             Tag.AdditionalClientInfo, Tag.OrderOrigin),
    **_noted(Tag.NoSecurityAltID, Tag.NoUnderlyings, Tag.NoTradingSessions, Product=460, SecuritySubType=762,
             SecurityExchange=207, Issuer=106, EncodedIssuerLen=348, EncodedIssuer=349, SecurityDesc=107,
             EncodedSecurityDescLen=350, EncodedSecurityDesc=351, IssueDate=225, CreditRating=255,
             InstrRegistry=543, CountryOfIssue=470, StateOrProvinceOfIssue=471, LocaleOfIssue=472,
             NoEvents=864),
    **_noted(Tag.NoAllocs, AllocID=70, ProcessCode=81, PreallocMethod=591, DayBookingInst=589,
             BookingUnit=590, BookingType=775, GTBookingInst=427, CashMargin=544, ClearingFeeIndicator=635,
             Commission=12, CommType=13, CommCurrency=479, FundRenewWaiv=497, CancellationRights=480,
             MoneyLaunderingStatus=481, RegistID=513, Designation=494),
}

QUOTE_FIELDS: Rows = ORDER_FIELDS | {
    # Read, by quotes.py.
    **_read(Tag.QuoteID, Tag.QuoteEntryID, Tag.QuoteSetID, Tag.NoQuoteSets, Tag.NoQuoteEntries),
    **_read(Tag.BidPx, Tag.BidSize, Tag.OfferPx, Tag.OfferSize, Tag.DefBidSize, Tag.DefOfferSize),
    **_read(Tag.QuoteCancelType),
    **_returned("b", "b", "[012]", Tag.QuoteResponseLevel),
    **_returned("b", "b", "", QuoteReqID=131),

    **_only("1", "a quote is firm", QuoteType=537),
    **_only("0", "a quote is firm", NoQuoteQualifiers=735),
    **_only("2", "a quote has a limit", Tag.OrdType),
    **_only("0", "a quote rests until it is withdrawn or the day ends", Tag.TimeInForce),
    **_refused("a quote rests until it is withdrawn or the day ends", Tag.ExpireTime, Tag.ExpireDate,
               ValidUntilTime=62, QuoteSetValidUntilTime=367),
    **_only("0", "all of a quote is shown", Tag.MaxFloor),
    **_only("0 1", "a quote trades in any size", Tag.MinQty, MinBidSize=647, MinOfferSize=648),
    **_refused("give the bid in 132 and 134, and the offer in 133 and 135", Tag.Side, Tag.OrderQty,
               Tag.Price),
    **_refused("send it on an order", Tag.RiskReset),
    **_refused("it is for currencies or fixed income", BidSpotRate=188, OfferSpotRate=190,
               BidForwardPoints=189, OfferForwardPoints=191, BidForwardPoints2=642, OfferForwardPoints2=643,
               SettlCurrBidFxRate=656, SettlCurrOfferFxRate=657, SettlCurrFxRateCalc=156, BidYield=632,
               MidYield=633, OfferYield=634),

    **_noted(Tag.TotNoQuoteEntries, LastFragment=893, QuoteRespID=693, MidPx=631, MktBidPx=645,
             MktOfferPx=646),
}

# What Cboe's dialect copies from a request, by the type of message that carries it back. These are kept with
# any client's order, since its firm may have a drop copy in the dialect.
_OF_CLEARING = (Tag.OpenClose, Tag.ClearingFirm, Tag.ClearingAccount, Tag.ClearingOptionalData)
COPIED_AT_CBOE: dict[str, tuple[str, ...]] = {
    MsgType.ExecutionReport: (
        *_OF_CLEARING, Tag.Account, Tag.ExecInst, Tag.MaxFloor, Tag.RoutingFirmID, Tag.FrequentTraderID,
        Tag.TerminalOperatorID, Tag.AdditionalClientInfo, Tag.OrderOrigin,
        *(str(MOOT[name].tag) for name in ("SessionEligibility", "Compression", "OrderRouterSubsidy", "Held",
                                           "PriceType")),
    ),
    MsgType.OrderCancelReject: (Tag.Account, Tag.ClearingOptionalData, Tag.MassCancelID),
    MsgType.TradeCancelCorrect: _OF_CLEARING,
}
# fmt: on

RETURNED = frozenset(
    tag for table in (ORDER_FIELDS, QUOTE_FIELDS) for tag, field in table.items() if any(field.returned_in)
).union(*COPIED_AT_CBOE.values())
