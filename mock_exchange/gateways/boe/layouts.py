"""Every message, field by field, after the 12 bytes of its header. `codec.py` explains the notation."""

from mock_exchange.gateways.boe.codec import Layout, Untraded

# From the client

LOGIN_REQUEST = Layout(
    0x0001,
    "LoginRequest",
    "SessionId:s4 SessionSubId:s4 Password:s10 ReplayInstruction:c NumberOfUnits:u8",
    "Unit:u8 UnitSequence:u32",
)
LOGOUT_REQUEST = Layout(0x0002, "LogoutRequest")
CLIENT_HEARTBEAT = Layout(0x0003, "ClientHeartbeat")
NEW_ORDER = Layout(
    0x07D1,
    "NewOrder",
    "ClOrdID:s20 Side:c OrderQty:u32 ClearingFirm:s4 ClearingAccount:s4 Price:px ExecInst:c OrdType:c "
    "TimeInForce:c MinQty:u32 MaxFloor:u32 Symbol:s8 Capacity:c RoutingInst:s4 Account:s16 "
    "DisplayIndicator:c PreventMatch:s3 ExpireTime:ts MaturityDate:date StrikePrice:px PutOrCall:c "
    "OpenClose:c CMTANumber:u32 TargetPartyID:s4 SessionEligibility:c AttributedQuote:c DisplayRange:u32 "
    "StopPx:px RoutStrategy:s6 RouteDeliveryMethod:s3 ExDestination:c AuctionID:u64 RoutingFirmID:s4 "
    "CustomGroupID:u16 ClearingOptionalData:s16 ClientIDAttr:s4 FrequentTraderID:s6 Compression:c "
    "FloorDestination:s4 FloorRoutingInst:c OrderOrigin:s3 OrderRouterSubsidy:c PriceType:c Held:c "
    "ScratchPad:u16",
)
NEW_ORDER_SHORT = Layout(
    0x07D2,
    "NewOrderShort",
    "ClOrdID:s20 Side:c OrderQty:u32 ClearingFirm:s4 ClearingAccount:s4 Price:px ExecInst:c OrdType:c "
    "TimeInForce:c MinQty:u32 MaxFloor:u32 Symbol:s8 Capacity:c RoutingInst:s4 Account:s16 "
    "DisplayIndicator:c PreventMatch:s3 OpenClose:c CMTANumber:u32 SessionEligibility:c AttributedQuote:c "
    "RoutStrategy:s6 ExDestination:c AuctionID:u64 CustomGroupID:u16 FrequentTraderID:s6 ScratchPad:u16",
)
CANCEL_ORDER = Layout(
    0x07DA,
    "CancelOrder",
    "OrigClOrdID:s20 ClearingFirm:s4 RoutingFirmID:s4 ScratchPad:u16",
)
MODIFY_ORDER = Layout(
    0x07DB,
    "ModifyOrder",
    "ClOrdID:s20 OrigClOrdID:s20 ClearingFirm:s4 RoutingFirmID:s4 OrderQty:u32 Price:px OrdType:c "
    "MaxFloor:u32 StopPx:px CancelOrigOnReject:c Reserved:z41 ScratchPad:u16",
)
QUOTE_UPDATE = Layout(
    0x07DC,
    "QuoteUpdate",
    "QuoteUpdateID:s16 ClearingFirm:s4 ClearingAccount:s4 CMTANumber:u32 Account:s16 CustomGroupID:u16 "
    "SendTime:ts PostingInstruction:c SessionEligibility:c SizeModifier:c ScratchPad:u16 QuoteCnt:u8",
    "QuoteSymbol:s6 Side:c OpenClose:c Price:px OrderQty:u32 ScratchPad:u16",
)
QUOTE_UPDATE_SHORT = Layout(
    0x07DD,
    "QuoteUpdateShort",
    "QuoteUpdateID:s16 ClearingFirm:s4 ClearingAccount:s4 CustomGroupID:u16 SendTime:ts "
    "PostingInstruction:c SessionEligibility:c SizeModifier:c ScratchPad:u16 QuoteCnt:u8",
    "QuoteSymbol:s6 Side:c OpenClose:c Price:px4 OrderQty:u16 ScratchPad:u16",
)
RESET_RISK = Layout(
    0x07DE,
    "ResetRisk",
    "RiskStatusID:s16 RiskReset:s8 ClearingFirm:s4 RiskRoot:s6 TargetMatchingUnit:u8 CustomGroupID:u16 "
    "ScratchPad:u16",
)
MASS_CANCEL_ORDER = Layout(
    0x07DF,
    "MassCancelOrder",
    "MassCancelID:s20 ClearingFirm:s4 RoutingFirmID:s4 RiskRoot:s6 MassCancelInst:s8 SendTime:ts "
    "ScratchPad:u16",
)
PURGE_ORDERS = Layout(
    0x07E0,
    "PurgeOrders",
    "MassCancelID:s20 ClearingFirm:s4 RoutingFirmID:s4 RiskRoot:s6 MassCancelInst:s8 SendTime:ts "
    "ScratchPad:u16 CustomGroupIDCnt:u8",
    "CustomGroupID:u16",
)
PURGE_ORDERS_BY_UNIT = Layout(
    0x07E5,
    "PurgeOrders",
    "MassCancelID:s20 ClearingFirm:s4 RoutingFirmID:s4 RiskRoot:s6 MassCancelInst:s8 SendTime:ts "
    "TargetMatchingUnit:u8 ScratchPad:u16 CustomGroupIDCnt:u8",
    "CustomGroupID:u16",
)
_UNTRADED = [
    *(Untraded(code, "cross", "ClOrdID:s20") for code in (0x07D3, 0x07D4, 0x07D8)),
    *(Untraded(code, "complex order", "ClOrdID:s20") for code in (0x07D5, 0x07D6, 0x07D7, 0x07E7)),
]

# From the exchange

LOGIN_RESPONSE = Layout(
    0x01F5,
    "LoginResponse",
    "Status:c Text:s60 ClientSequence:u32 NumberOfUnits:u8",
    "Unit:u8 UnitSequence:u32",
)
REPLAY_COMPLETE = Layout(0x01F6, "ReplayComplete")
LOGOUT_RESPONSE = Layout(0x01F7, "LogoutResponse", "Reason:c Text:s60")
SERVER_HEARTBEAT = Layout(0x01F8, "ServerHeartbeat")
ORDER_ACK = Layout(
    0x09C5,
    "OrderAcknowledgement",
    "InFlight:u16 TransactionTime:ts ClOrdID:s20 OrderID:u64 Side:c Price:px Symbol:s8 ClearingFirm:s4 "
    "LeavesQty:u32 DisplayPrice:px WorkingPrice:px BaseLiquidityIndicator:c SubLiquidityIndicator:c "
    "RoutingFirmID:s4 RequestReceivedTime:ts",
)
ORDER_REJECTED = Layout(
    0x09C7,
    "OrderRejected",
    "InFlight:u16 TransactionTime:ts ClOrdID:s20 ClearingFirm:s4 RoutingFirmID:s4 OrderRejectReason:c "
    "Text:s60",
)
ORDER_MODIFIED = Layout(
    0x09CB,
    "OrderModified",
    "InFlight:u16 TransactionTime:ts ClOrdID:s20 OrigClOrdID:s20 OrderID:u64 ClearingFirm:s4 "
    "RoutingFirmID:s4 Symbol:s8 OrderQty:u32 Price:px OrdType:c MaxFloor:u32 StopPx:px LeavesQty:u32 "
    "DisplayPrice:px WorkingPrice:px BaseLiquidityIndicator:c SecondaryOrderID:u64 RequestReceivedTime:ts",
)
MODIFY_REJECTED = Layout(
    0x09CC,
    "ModifyRejected",
    "InFlight:u16 TransactionTime:ts ClOrdID:s20 ClearingFirm:s4 RoutingFirmID:s4 OrigClOrdID:s20 "
    "ModifyRejectReason:c Text:s60",
)
ORDER_RESTATED = Layout(
    0x09CD,
    "OrderRestated",
    "InFlight:u16 TransactionTime:ts ClOrdID:s20 OrderID:u64 ClearingFirm:s4 RoutingFirmID:s4 Symbol:s8 "
    "OrderRestatementReason:c OrderQty:u32 Price:px LeavesQty:u32 DisplayPrice:px WorkingPrice:px "
    "BaseLiquidityIndicator:c SecondaryOrderID:u64 LastShares:u32 LastPx:px",
)
CARRIED_RESTATEMENT = Layout(
    0x09CE,
    "CarriedRestatement",
    "InFlight:u16 TransactionTime:ts ClOrdID:s20 OrderID:u64 Side:c Price:px ExecInst:c OrdType:c "
    "TimeInForce:c MinQty:u32 Symbol:s8 Capacity:c Account:s16 ClearingFirm:s4 ClearingAccount:s4 "
    "DisplayIndicator:c MaxFloor:u32 OrderQty:u32 PreventMatch:s3 MaturityDate:date StrikePrice:px "
    "PutOrCall:c OpenClose:c LeavesQty:u32 DisplayPrice:px WorkingPrice:px ExpireTime:ts AttributedQuote:c "
    "StopPx:px RoutingInst:s4 RoutStrategy:s6 RouteDeliveryMethod:s3 ExDestination:c TargetPartyID:s4 "
    "AuctionID:u64 CMTANumber:u32 RoutingFirmID:s4 ClearingOptionalData:s16 CumQty:u32 "
    "DrillThruProtection:px EquityPartyId:s4 ClientIDAttr:s4 FrequentTraderID:s6 SessionEligibility:c "
    "ComboOrder:c Compression:c FloorDestination:s4 FloorRoutingInst:c OrderOrigin:s3 PriceType:c "
    "StrategyID:c Held:c",
)
DONE_FOR_DAY = Layout(
    0x09CF,
    "DoneForDay",
    "InFlight:u16 TransactionTime:ts ClOrdID:s20 ClearingFirm:s4 RoutingFirmID:s4 Symbol:s8",
)
ORDER_CANCELLED = Layout(
    0x09D0,
    "OrderCancelled",
    "InFlight:u16 TransactionTime:ts ClOrdID:s20 CancelReason:c CancelSubReason:c ClearingFirm:s4 "
    "RoutingFirmID:s4 Symbol:s8 RequestReceivedTime:ts",
)
CANCEL_REJECTED = Layout(
    0x09D2,
    "CancelRejected",
    "InFlight:u16 TransactionTime:ts ClOrdID:s20 ClearingFirm:s4 RoutingFirmID:s4 CancelRejectReason:c "
    "Text:s60",
)
ORDER_EXECUTION = Layout(
    0x09D3,
    "OrderExecution",
    "InFlight:u16 TransactionTime:ts ClOrdID:s20 ExecID:u64 LastShares:u32 LastPx:px LeavesQty:u32 "
    "BaseLiquidityIndicator:c SubLiquidityIndicator:c ContraBroker:s4 Side:c Symbol:s8 ContraTrader:s4 "
    "ClearingFirm:s4 ContraCapacity:c FeeCode:s2 MarketingFeeCode:s2 RoutingFirmID:s4 "
    "CrossExclusionIndicator:c TradeDate:date MultilegReportingType:c SecondaryExecID:u64 PriceType:c "
    "TradeThroughAlertType:c SenderLocationID:c FloorTraderAcronym:s3 FloorTradeTime:ts ExDestination:c "
    "EquityExDestination:c",
)
TRADE_CANCEL_CORRECT = Layout(
    0x09D4,
    "TradeCancelCorrect",
    "InFlight:u16 TransactionTime:ts ClOrdID:s20 OrderID:u64 ExecRefID:u64 Side:c BaseLiquidityIndicator:c "
    "SubLiquidityIndicator:c ClearingFirm:s4 ClearingAccount:s4 LastShares:u32 LastPx:px CorrectedPrice:px "
    "CorrectedSize:u32 OrigTime:ts Symbol:s8 MaturityDate:date StrikePrice:px PutOrCall:c Capacity:c "
    "OpenClose:c MarketingFeeCode:s2 TargetPartyID:s4 CMTANumber:u32",
)
QUOTE_UPDATE_ACK = Layout(
    0x09D5,
    "QuoteUpdateAcknowledgement",
    "InFlight:u16 TransactionTime:ts QuoteUpdateID:s16 RequestReceivedTime:ts QuoteCnt:u8",
    "OrderID:u64 QuoteResult:c SubLiquidityIndicator:c QuoteRejectSubReason:c",
)
QUOTE_UPDATE_REJECTED = Layout(
    0x09D6,
    "QuoteUpdateRejected",
    "InFlight:u16 TransactionTime:ts QuoteUpdateID:s16 QuoteRejectReason:c",
)
QUOTE_CANCELLED = Layout(
    0x09D7,
    "QuoteCancelled",
    "InFlight:u16 TransactionTime:ts QuoteUpdateID:s16 OrderID:u64 QuoteSymbol:s6 Side:c CancelReason:c "
    "CancelSubReason:c",
)
QUOTE_EXECUTION = Layout(
    0x09D8,
    "QuoteExecution",
    "InFlight:u16 TransactionTime:ts QuoteUpdateID:s16 OrderID:u64 ExecID:u64 QuoteSymbol:s6 "
    "ClearingFirm:s4 LastShares:u32 LastPx:px LeavesQty:u32 ContraTrader:s4 ContraCapacity:c Side:c "
    "BaseLiquidityIndicator:c SubLiquidityIndicator:c FeeCode:s2 MarketingFeeCode:s2 TradeDate:date",
)
QUOTE_RESTATED = Layout(
    0x09D9,
    "QuoteRestated",
    "InFlight:u16 TransactionTime:ts QuoteUpdateID:s16 OrderID:u64 LeavesQty:u32 WorkingPrice:px "
    "QuoteSymbol:s6 Side:c RestatementReason:c",
)
RESET_RISK_ACK = Layout(
    0x09DA,
    "ResetRiskAcknowledgement",
    "InFlight:u16 RiskStatusID:s16 RiskResetResult:c RequestReceivedTime:ts",
)
MASS_CANCEL_ACK = Layout(
    0x09DB,
    "MassCancelAcknowledgement",
    "InFlight:u16 TransactionTime:ts MassCancelID:s20 CancelledOrderCount:u32 RequestReceivedTime:ts",
)
MASS_CANCEL_REJECTED = Layout(
    0x09DC,
    "MassCancelRejected",
    "InFlight:u16 TransactionTime:ts MassCancelID:s20 MassCancelRejectReason:c Text:s60",
)
PURGE_ACK = Layout(
    0x09DD,
    "PurgeAcknowledgement",
    "InFlight:u16 TransactionTime:ts MassCancelID:s20 CancelledOrderCount:u32 SourceMatchingUnit:u8 "
    "RequestReceivedTime:ts",
)
PURGE_REJECTED = Layout(
    0x09DE,
    "PurgeRejected",
    "InFlight:u16 TransactionTime:ts MassCancelID:s20 PurgeRejectReason:c Text:s60",
)
PURGE_NOTIFICATION = Layout(
    0x09DF,
    "PurgeNotification",
    "InFlight:u16 TransactionTime:ts MassCancelID:s20 CancelledOrderCount:u32 SourceMatchingUnit:u8 "
    "ClearingFirm:s4 RiskRoot:s6 MassCancelLockout:c",
)


def _by_type(*layouts: Layout) -> dict[int, Layout]:
    return {layout.code: layout for layout in layouts}


FROM_CLIENT = _by_type(
    LOGIN_REQUEST, LOGOUT_REQUEST, CLIENT_HEARTBEAT, NEW_ORDER, NEW_ORDER_SHORT, CANCEL_ORDER,
    MODIFY_ORDER, QUOTE_UPDATE, QUOTE_UPDATE_SHORT, RESET_RISK, MASS_CANCEL_ORDER, PURGE_ORDERS,
    PURGE_ORDERS_BY_UNIT, *_UNTRADED,
)  # fmt: skip
ALL = FROM_CLIENT | _by_type(
    LOGIN_RESPONSE, REPLAY_COMPLETE, LOGOUT_RESPONSE, SERVER_HEARTBEAT, ORDER_ACK, ORDER_REJECTED,
    ORDER_MODIFIED, MODIFY_REJECTED, ORDER_RESTATED, ORDER_CANCELLED, CANCEL_REJECTED, ORDER_EXECUTION,
    QUOTE_UPDATE_ACK, QUOTE_UPDATE_REJECTED, QUOTE_CANCELLED, QUOTE_EXECUTION, QUOTE_RESTATED,
    RESET_RISK_ACK, MASS_CANCEL_ACK, MASS_CANCEL_REJECTED, PURGE_ACK, PURGE_REJECTED, PURGE_NOTIFICATION,
    TRADE_CANCEL_CORRECT, CARRIED_RESTATEMENT, DONE_FOR_DAY,
)  # fmt: skip
