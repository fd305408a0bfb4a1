"""Real QuickFIX, validating against Cboe's published fields, on each kind of port."""

from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.support import cboe
from tests.support.live import LiveVenue
from tests.support.quickfix_peer import QuickFix, needs_quickfix
from tests.support.waiting import eventually

pytestmark = needs_quickfix

DICTIONARY = Path(cboe.__file__).with_name("cboe-fix.xml")
STRICT = "\nValidateUserDefinedFields=Y\nAllowUnknownMsgFields=N\nValidateFieldsOutOfOrder=Y\n"
NOW = "60=20270301-14:30:00|"


@pytest.fixture
def live(tmp_path):
    with LiveVenue(tmp_path, cboe.VENUE) as live:
        yield live


@pytest.fixture
def engines(live, tmp_path):
    with ExitStack() as stack:
        engines = []
        for client in ("ALDR-PORT1", "ALDR-PURGE", "ALDR-ODROP"):
            (folder := tmp_path / client).mkdir()
            logon = {50: "0001", 57: "TEST"}
            engine = QuickFix(folder, live.fix_port, client, "FIX.4.2", logon, STRICT, DICTIONARY)
            engines.append(stack.enter_context(engine))
        eventually(lambda: all(engine.logons for engine in engines))
        yield engines
    rejects = (engine.messages(way, kind) for engine in engines for way in ("in", "out") for kind in "3j")
    assert [message.text for messages in rejects for message in messages] == []


def test_it_trades_purges_resets_and_takes_a_bust_beside_its_drop_copy(live, engines):
    port, purger, drop = engines
    other = live.cmi("BRCH-C1")

    def order(name, *terms, **more):
        port.send("D", f"115=ALDR|116=DESK|{cboe.order(name, *terms, **more)}{NOW}")

    order("a", more="1=ACC|439=0123|440=MM|9324=note|7933=BRCH|9303=RS|9350=RTI|9400=SWPA|22017=R|7928=DF|")
    port.send("G", f"11=b|41=a|38=9|44=4.05|7933=BRCH|{NOW}")
    order("self", 2, quantity=1, more="7928=DF|")
    order("gtd", price="1.00", more="59=6|126=20490101-00:00:00|7699=7|")
    order("bad", price="4.001")
    order("gtd")
    order("market", price=None, series=cboe.AAPL)
    port.send("F", f"11=c|41=never|{NOW}")
    port.expect("35=9|11=c|102=1")
    other.order("s", "sell", quantity=2)
    fill = port.expect("11=b|150=1|32=2|31=4.05|9730=A|375=BRCH|7694=C|9324=note")

    purger.send("F", f"7700=FS|7695=bad|25017=9|{NOW}")
    purger.send("F", f"7700=AI|7695=group|7698=1|7699=7|{NOW}")
    purger.send("F", f"115=ALDR|7700=FAL|7695=stop|{NOW}")
    purger.expect("35=9|7695=bad")
    purger.expect("150=M|7695=group|7696=1|25017=1")
    purger.expect("150=M|7695=stop|7696=1")
    port.expect("150=P|7695=stop|7697=Y")
    order("locked")
    order("reset", more="7692=SF|")
    assert port.expect("11=locked|39=8")[58].startswith("f: lockout")
    port.expect("11=reset|39=0")

    live.run("adjust 1 4.00")
    live.run("bust 1")
    correction = port.expect(f"35=UCC|20=2|19={fill[17]}|9620=4.00")
    port.expect(f"35=UCC|20=1|19={correction[17]}|31=4.00|32=2")
    port.send("F", f"11=k|41=NONE|7700=AB|7695=all|{NOW}")
    port.expect("150=M|7695=all|7696=1")
    order("day")
    port.expect("11=day|39=0")
    live.run("end-day")
    assert port.expect("11=day|150=4")[58].startswith("X: expired")

    drop.expect("11=day|150=4|9688=ALDR-PORT1|9689=0001|129=DESK")
    told, copied = (
        {message[17] for message in each.messages("in") if 17 in message} for each in (port, drop)
    )
    assert told <= copied
    assert {message.only(11, 150) for message in drop.messages("in", "8") if message[17] not in told} == {
        "11=gtd|150=4",  # the two that the port was told of only in sum, or not at all
        "11=b|150=4",
    }
    assert {message[150] for message in port.messages("in", "8")} == set("01458DMP")
