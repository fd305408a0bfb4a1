<!--
  A QuickFIX dictionary for Cboe's US Options FIX, as far as single-leg orders use it. Its fields are those of the
  transcription that docs/cboe-fix.md names. It also has what FIX 4.2 itself needs: 98, 141, an order's 60 and 440,
  and BusinessMessageReject. It requires a few fields that a report would mean nothing without.
-->
<fix type="FIX" major="4" minor="2" servicepack="0">
  <header>
    <field name="BeginString" required="Y"/>
    <field name="BodyLength" required="Y"/>
    <field name="MsgType" required="Y"/>
    <field name="SenderCompID" required="Y"/>
    <field name="SenderSubID" required="Y"/>
    <field name="TargetCompID" required="Y"/>
    <field name="TargetSubID" required="Y"/>
    <field name="MsgSeqNum" required="Y"/>
    <field name="SendingTime" required="Y"/>
    <field name="PossDupFlag" required="N"/>
    <field name="PossResend" required="N"/>
    <field name="OnBehalfOfCompID" required="N"/>
    <field name="OnBehalfOfSubID" required="N"/>
    <field name="OrigSendingTime" required="N"/>
    <field name="DeliverToCompID" required="N"/>
    <field name="DeliverToSubID" required="N"/>
  </header>
  <trailer>
    <field name="CheckSum" required="Y"/>
  </trailer>
  <messages>
    <message name="Heartbeat" msgtype="0" msgcat="admin">
      <field name="TestReqID" required="N"/>
    </message>
    <message name="TestRequest" msgtype="1" msgcat="admin">
      <field name="TestReqID" required="Y"/>
    </message>
    <message name="ResendRequest" msgtype="2" msgcat="admin">
      <field name="BeginSeqNo" required="Y"/>
      <field name="EndSeqNo" required="Y"/>
    </message>
    <message name="Reject" msgtype="3" msgcat="admin">
      <field name="RefSeqNum" required="Y"/>
      <field name="RefTagID" required="N"/>
      <field name="RefMsgType" required="N"/>
      <field name="SessionRejectReason" required="N"/>
      <field name="Text" required="N"/>
    </message>
    <message name="SequenceReset" msgtype="4" msgcat="admin">
      <field name="NewSeqNo" required="Y"/>
      <field name="GapFillFlag" required="N"/>
    </message>
    <message name="Logout" msgtype="5" msgcat="admin">
      <field name="Text" required="N"/>
    </message>
    <message name="Logon" msgtype="A" msgcat="admin">
      <field name="HeartBtInt" required="Y"/>
      <field name="EncryptMethod" required="N"/>
      <field name="ResetSeqNumFlag" required="N"/>
    </message>
    <message name="NewOrderSingle" msgtype="D" msgcat="app">
      <field name="ClOrdID" required="Y"/>
      <field name="Symbol" required="Y"/>
      <field name="SecurityType" required="Y"/>
      <field name="Side" required="Y"/>
      <field name="OrderQty" required="Y"/>
      <field name="OrdType" required="Y"/>
      <field name="Rule80A" required="Y"/>
      <field name="Account" required="N"/>
      <field name="ExecInst" required="N"/>
      <field name="Price" required="N"/>
      <field name="TimeInForce" required="N"/>
      <field name="TransactTime" required="N"/>
      <field name="OpenClose" required="N"/>
      <field name="StopPx" required="N"/>
      <field name="ExDestination" required="N"/>
      <field name="ClientID" required="N"/>
      <field name="MinQty" required="N"/>
      <field name="MaxFloor" required="N"/>
      <field name="ExpireTime" required="N"/>
      <field name="MaturityMonthYear" required="N"/>
      <field name="PutOrCall" required="N"/>
      <field name="StrikePrice" required="N"/>
      <field name="MaturityDay" required="N"/>
      <field name="PriceType" required="N"/>
      <field name="ClearingFirm" required="N"/>
      <field name="ClearingAccount" required="N"/>
      <field name="RiskReset" required="N"/>
      <field name="CustomGroupID" required="N"/>
      <field name="PreventMatch" required="N"/>
      <field name="RoutingFirmID" required="N"/>
      <field name="DisplayRange" required="N"/>
      <field name="RoutingInst" required="N"/>
      <field name="ClearingOptionalData" required="N"/>
      <field name="RouteDeliveryMethod" required="N"/>
      <field name="RoutStrategy" required="N"/>
      <field name="OrderOrigin" required="N"/>
      <field name="DisplayIndicator" required="N"/>
      <field name="AttributedQuote" required="N"/>
      <field name="Held" required="N"/>
      <field name="FrequentTraderID" required="N"/>
      <field name="ORS" required="N"/>
      <field name="Compression" required="N"/>
      <field name="SessionEligibility" required="N"/>
      <field name="TerminalOperatorID" required="N"/>
      <field name="AdditionalClientInfo" required="N"/>
    </message>
    <message name="OrderCancelRequest" msgtype="F" msgcat="app">
      <field name="TransactTime" required="Y"/>
      <field name="ClOrdID" required="N"/>
      <field name="OrderID" required="N"/>
      <field name="OrderQty" required="N"/>
      <field name="OrigClOrdID" required="N"/>
      <field name="Side" required="N"/>
      <field name="Symbol" required="N"/>
      <field name="OpenClose" required="N"/>
      <field name="MaturityMonthYear" required="N"/>
      <field name="PutOrCall" required="N"/>
      <field name="StrikePrice" required="N"/>
      <field name="MaturityDay" required="N"/>
      <field name="MassCancelID" required="N"/>
      <field name="MassCancelInst" required="N"/>
      <field name="RoutingFirmID" required="N"/>
      <field name="MatchingUnit" required="N"/>
      <group name="CustomGroupIDCnt" required="N">
        <field name="CustomGroupID" required="N"/>
      </group>
    </message>
    <message name="OrderCancelReplaceRequest" msgtype="G" msgcat="app">
      <field name="ClOrdID" required="Y"/>
      <field name="OrderQty" required="Y"/>
      <field name="Price" required="Y"/>
      <field name="TransactTime" required="Y"/>
      <field name="Account" required="N"/>
      <field name="ExecInst" required="N"/>
      <field name="OrderID" required="N"/>
      <field name="OrdType" required="N"/>
      <field name="OrigClOrdID" required="N"/>
      <field name="Symbol" required="N"/>
      <field name="OpenClose" required="N"/>
      <field name="StopPx" required="N"/>
      <field name="MaxFloor" required="N"/>
      <field name="MaturityMonthYear" required="N"/>
      <field name="PutOrCall" required="N"/>
      <field name="StrikePrice" required="N"/>
      <field name="MaturityDay" required="N"/>
      <field name="RoutingFirmID" required="N"/>
      <field name="CancelOrigOnReject" required="N"/>
    </message>
    <message name="ExecutionReport" msgtype="8" msgcat="app">
      <field name="ExecType" required="Y"/>
      <field name="Account" required="N"/>
      <field name="AvgPx" required="N"/>
      <field name="ClOrdID" required="N"/>
      <field name="CumQty" required="N"/>
      <field name="ExecID" required="N"/>
      <field name="ExecInst" required="N"/>
      <field name="ExecRefID" required="N"/>
      <field name="ExecTransType" required="N"/>
      <field name="LastPx" required="N"/>
      <field name="LastShares" required="N"/>
      <field name="OrderID" required="N"/>
      <field name="OrderQty" required="N"/>
      <field name="OrdStatus" required="N"/>
      <field name="OrigClOrdID" required="N"/>
      <field name="Price" required="N"/>
      <field name="Rule80A" required="N"/>
      <field name="Side" required="N"/>
      <field name="Symbol" required="N"/>
      <field name="Text" required="N"/>
      <field name="TimeInForce" required="N"/>
      <field name="TransactTime" required="N"/>
      <field name="TradeDate" required="N"/>
      <field name="OpenClose" required="N"/>
      <field name="StopPx" required="N"/>
      <field name="OrdRejReason" required="N"/>
      <field name="MaxFloor" required="N"/>
      <field name="ExpireTime" required="N"/>
      <field name="LeavesQty" required="N"/>
      <field name="SecurityType" required="N"/>
      <field name="MaturityMonthYear" required="N"/>
      <field name="PutOrCall" required="N"/>
      <field name="StrikePrice" required="N"/>
      <field name="MaturityDay" required="N"/>
      <field name="ExecRestatementReason" required="N"/>
      <field name="PriceType" required="N"/>
      <field name="ClearingFirm" required="N"/>
      <field name="ClearingAccount" required="N"/>
      <field name="MultilegReportingType" required="N"/>
      <field name="ContraCapacity" required="N"/>
      <field name="MassCancelID" required="N"/>
      <field name="CancelledOrderCount" required="N"/>
      <field name="MassCancelLockOut" required="N"/>
      <field name="RoutingFirmID" required="N"/>
      <field name="DisplayRange" required="N"/>
      <field name="ClearingOptionalData" required="N"/>
      <field name="OrderOrigin" required="N"/>
      <field name="OrigCompID" required="N"/>
      <field name="OrigSubID" required="N"/>
      <field name="TradeLiquidityIndicator" required="N"/>
      <field name="Held" required="N"/>
      <field name="FrequentTraderID" required="N"/>
      <field name="ORS" required="N"/>
      <field name="Compression" required="N"/>
      <field name="SessionEligibility" required="N"/>
      <field name="TerminalOperatorID" required="N"/>
      <field name="AdditionalClientInfo" required="N"/>
      <field name="SubreasonText" required="N"/>
      <field name="MatchingUnit" required="N"/>
      <group name="NoContraBrokers" required="N">
        <field name="ContraBroker" required="N"/>
        <field name="ContraTrader" required="N"/>
      </group>
    </message>
    <message name="OrderCancelReject" msgtype="9" msgcat="app">
      <field name="OrdStatus" required="Y"/>
      <field name="CxlRejResponseTo" required="Y"/>
      <field name="Account" required="N"/>
      <field name="ClOrdID" required="N"/>
      <field name="OrderID" required="N"/>
      <field name="OrigClOrdID" required="N"/>
      <field name="Text" required="N"/>
      <field name="CxlRejReason" required="N"/>
      <field name="MassCancelID" required="N"/>
      <field name="ClearingOptionalData" required="N"/>
    </message>
    <message name="TradeCancelCorrect" msgtype="UCC" msgcat="app">
      <field name="ExecID" required="Y"/>
      <field name="ExecRefID" required="Y"/>
      <field name="ExecTransType" required="Y"/>
      <field name="LastPx" required="Y"/>
      <field name="LastShares" required="Y"/>
      <field name="OrigTime" required="Y"/>
      <field name="ClOrdID" required="N"/>
      <field name="OrderID" required="N"/>
      <field name="Side" required="N"/>
      <field name="Symbol" required="N"/>
      <field name="TransactTime" required="N"/>
      <field name="OpenClose" required="N"/>
      <field name="SecurityType" required="N"/>
      <field name="MaturityMonthYear" required="N"/>
      <field name="PutOrCall" required="N"/>
      <field name="StrikePrice" required="N"/>
      <field name="MaturityDay" required="N"/>
      <field name="ClearingFirm" required="N"/>
      <field name="ClearingAccount" required="N"/>
      <field name="CorrectedSize" required="N"/>
      <field name="ClearingOptionalData" required="N"/>
      <field name="CorrectedPrice" required="N"/>
      <field name="TradeLiquidityIndicator" required="N"/>
    </message>
    <message name="BusinessMessageReject" msgtype="j" msgcat="app">
      <field name="RefMsgType" required="Y"/>
      <field name="BusinessRejectReason" required="Y"/>
      <field name="RefSeqNum" required="N"/>
      <field name="Text" required="N"/>
      <field name="BusinessRejectRefID" required="N"/>
    </message>
  </messages>
  <components/>
  <fields>
    <field number="1" name="Account" type="STRING"/>
    <field number="6" name="AvgPx" type="PRICE"/>
    <field number="7" name="BeginSeqNo" type="INT"/>
    <field number="8" name="BeginString" type="STRING"/>
    <field number="9" name="BodyLength" type="INT"/>
    <field number="10" name="CheckSum" type="STRING"/>
    <field number="11" name="ClOrdID" type="STRING"/>
    <field number="14" name="CumQty" type="QTY"/>
    <field number="16" name="EndSeqNo" type="INT"/>
    <field number="17" name="ExecID" type="STRING"/>
    <field number="18" name="ExecInst" type="CHAR">
      <value enum="1"/><value enum="f"/><value enum="r"/><value enum="G"/>
    </field>
    <field number="19" name="ExecRefID" type="STRING"/>
    <field number="20" name="ExecTransType" type="CHAR">
      <value enum="0"/><value enum="1"/><value enum="2"/><value enum="3"/>
    </field>
    <field number="31" name="LastPx" type="PRICE"/>
    <field number="32" name="LastShares" type="QTY"/>
    <field number="34" name="MsgSeqNum" type="INT"/>
    <field number="35" name="MsgType" type="STRING"/>
    <field number="36" name="NewSeqNo" type="INT"/>
    <field number="37" name="OrderID" type="STRING"/>
    <field number="38" name="OrderQty" type="QTY"/>
    <field number="39" name="OrdStatus" type="CHAR">
      <value enum="0"/><value enum="1"/><value enum="2"/><value enum="3"/><value enum="4"/><value enum="5"/><value enum="6"/><value enum="8"/><value enum="A"/><value enum="B"/><value enum="E"/>
    </field>
    <field number="40" name="OrdType" type="CHAR">
      <value enum="1"/><value enum="2"/><value enum="3"/><value enum="4"/>
    </field>
    <field number="41" name="OrigClOrdID" type="STRING"/>
    <field number="42" name="OrigTime" type="UTCTIMESTAMP"/>
    <field number="43" name="PossDupFlag" type="BOOLEAN"/>
    <field number="44" name="Price" type="PRICE"/>
    <field number="45" name="RefSeqNum" type="INT"/>
    <field number="47" name="Rule80A" type="CHAR">
      <value enum="C"/><value enum="F"/><value enum="M"/><value enum="U"/><value enum="N"/><value enum="B"/><value enum="J"/><value enum="L"/>
    </field>
    <field number="49" name="SenderCompID" type="STRING"/>
    <field number="50" name="SenderSubID" type="STRING"/>
    <field number="52" name="SendingTime" type="UTCTIMESTAMP"/>
    <field number="54" name="Side" type="CHAR">
      <value enum="1"/><value enum="2"/>
    </field>
    <field number="55" name="Symbol" type="STRING"/>
    <field number="56" name="TargetCompID" type="STRING"/>
    <field number="57" name="TargetSubID" type="STRING"/>
    <field number="58" name="Text" type="STRING"/>
    <field number="59" name="TimeInForce" type="CHAR">
      <value enum="0"/><value enum="1"/><value enum="2"/><value enum="3"/><value enum="4"/><value enum="6"/>
    </field>
    <field number="60" name="TransactTime" type="UTCTIMESTAMP"/>
    <field number="75" name="TradeDate" type="LOCALMKTDATE"/>
    <field number="77" name="OpenClose" type="CHAR">
      <value enum="O"/><value enum="C"/><value enum="N"/>
    </field>
    <field number="97" name="PossResend" type="BOOLEAN"/>
    <field number="98" name="EncryptMethod" type="INT"/>
    <field number="99" name="StopPx" type="PRICE"/>
    <field number="100" name="ExDestination" type="EXCHANGE"/>
    <field number="102" name="CxlRejReason" type="INT">
      <value enum="0"/><value enum="1"/><value enum="2"/><value enum="3"/><value enum="4"/>
    </field>
    <field number="103" name="OrdRejReason" type="INT">
      <value enum="0"/><value enum="1"/><value enum="2"/><value enum="3"/><value enum="5"/><value enum="6"/><value enum="8"/>
    </field>
    <field number="108" name="HeartBtInt" type="INT"/>
    <field number="109" name="ClientID" type="STRING"/>
    <field number="110" name="MinQty" type="QTY"/>
    <field number="111" name="MaxFloor" type="QTY"/>
    <field number="112" name="TestReqID" type="STRING"/>
    <field number="115" name="OnBehalfOfCompID" type="STRING"/>
    <field number="116" name="OnBehalfOfSubID" type="STRING"/>
    <field number="122" name="OrigSendingTime" type="UTCTIMESTAMP"/>
    <field number="123" name="GapFillFlag" type="BOOLEAN"/>
    <field number="126" name="ExpireTime" type="UTCTIMESTAMP"/>
    <field number="128" name="DeliverToCompID" type="STRING"/>
    <field number="129" name="DeliverToSubID" type="STRING"/>
    <field number="141" name="ResetSeqNumFlag" type="BOOLEAN"/>
    <field number="150" name="ExecType" type="CHAR">
      <value enum="0"/><value enum="1"/><value enum="2"/><value enum="3"/><value enum="4"/><value enum="5"/><value enum="8"/><value enum="D"/><value enum="M"/><value enum="P"/><value enum="T"/>
    </field>
    <field number="151" name="LeavesQty" type="QTY"/>
    <field number="167" name="SecurityType" type="STRING"/>
    <field number="200" name="MaturityMonthYear" type="MONTHYEAR"/>
    <field number="201" name="PutOrCall" type="INT">
      <value enum="0"/><value enum="1"/>
    </field>
    <field number="202" name="StrikePrice" type="PRICE"/>
    <field number="205" name="MaturityDay" type="DAYOFMONTH"/>
    <field number="337" name="ContraTrader" type="STRING"/>
    <field number="371" name="RefTagID" type="INT"/>
    <field number="372" name="RefMsgType" type="STRING"/>
    <field number="373" name="SessionRejectReason" type="INT"/>
    <field number="375" name="ContraBroker" type="STRING"/>
    <field number="378" name="ExecRestatementReason" type="INT">
      <value enum="1"/><value enum="3"/><value enum="4"/><value enum="5"/><value enum="6"/><value enum="7"/><value enum="8"/><value enum="9"/>
    </field>
    <field number="379" name="BusinessRejectRefID" type="STRING"/>
    <field number="380" name="BusinessRejectReason" type="INT"/>
    <field number="382" name="NoContraBrokers" type="NUMINGROUP"/>
    <field number="423" name="PriceType" type="CHAR">
      <value enum="0"/><value enum="2"/><value enum="3"/><value enum="D"/>
    </field>
    <field number="434" name="CxlRejResponseTo" type="CHAR">
      <value enum="1"/><value enum="2"/>
    </field>
    <field number="439" name="ClearingFirm" type="STRING"/>
    <field number="440" name="ClearingAccount" type="STRING"/>
    <field number="442" name="MultilegReportingType" type="CHAR">
      <value enum="1"/><value enum="2"/><value enum="3"/>
    </field>
    <field number="6655" name="CorrectedSize" type="QTY"/>
    <field number="7692" name="RiskReset" type="STRING"/>
    <field number="7694" name="ContraCapacity" type="CHAR">
      <value enum="C"/><value enum="F"/><value enum="M"/><value enum="U"/><value enum="N"/><value enum="B"/><value enum="J"/><value enum="L"/>
    </field>
    <field number="7695" name="MassCancelID" type="STRING"/>
    <field number="7696" name="CancelledOrderCount" type="INT"/>
    <field number="7697" name="MassCancelLockOut" type="BOOLEAN"/>
    <field number="7698" name="CustomGroupIDCnt" type="NUMINGROUP"/>
    <field number="7699" name="CustomGroupID" type="INT"/>
    <field number="7700" name="MassCancelInst" type="STRING"/>
    <field number="7928" name="PreventMatch" type="STRING"/>
    <field number="7933" name="RoutingFirmID" type="STRING"/>
    <field number="8020" name="DisplayRange" type="QTY"/>
    <field number="9303" name="RoutingInst" type="STRING"/>
    <field number="9324" name="ClearingOptionalData" type="STRING"/>
    <field number="9350" name="RouteDeliveryMethod" type="STRING"/>
    <field number="9400" name="RoutStrategy" type="STRING"/>
    <field number="9465" name="OrderOrigin" type="STRING"/>
    <field number="9479" name="DisplayIndicator" type="CHAR">
      <value enum="V"/><value enum="S"/><value enum="L"/><value enum="M"/><value enum="P"/><value enum="m"/><value enum="R"/>
    </field>
    <field number="9619" name="CancelOrigOnReject" type="BOOLEAN"/>
    <field number="9620" name="CorrectedPrice" type="PRICE"/>
    <field number="9688" name="OrigCompID" type="STRING"/>
    <field number="9689" name="OrigSubID" type="STRING"/>
    <field number="9730" name="TradeLiquidityIndicator" type="STRING"/>
    <field number="9732" name="AttributedQuote" type="CHAR">
      <value enum="N"/><value enum="Y"/><value enum="C"/><value enum="Z"/>
    </field>
    <field number="20012" name="Held" type="BOOLEAN"/>
    <field number="21097" name="FrequentTraderID" type="STRING"/>
    <field number="22003" name="ORS" type="BOOLEAN"/>
    <field number="22006" name="Compression" type="BOOLEAN"/>
    <field number="22017" name="SessionEligibility" type="CHAR">
      <value enum="R"/><value enum="A"/><value enum="B"/>
    </field>
    <field number="22021" name="TerminalOperatorID" type="STRING"/>
    <field number="22022" name="AdditionalClientInfo" type="STRING"/>
    <field number="22058" name="SubreasonText" type="STRING"/>
    <field number="25017" name="MatchingUnit" type="INT"/>
  </fields>
</fix>
