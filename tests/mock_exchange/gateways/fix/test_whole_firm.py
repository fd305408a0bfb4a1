"""A firm's whole system on real QuickFIX, with validation on and the settings from the docs."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.support.live import LiveVenue
from tests.support.peers import CALL
from tests.support.quickfix_peer import QuickFix, needs_quickfix
from tests.support.venue import CONFIG
from tests.support.waiting import eventually

pytestmark = needs_quickfix

FIRM = """
[[clients]]
id = "ALDR-DROP"
firm = "Alder Markets"
api = "fix"
efid = "ALDR"
drop_copy = "all"

[[listings]]
underlying = "SPY"
expiries = ["2049-12-17"]
strikes = { from = 495, to = 505, step = 5 }
"""


def find_series(engine):
    if engine.version == "FIX.4.4":
        engine.send("x", "320=all|559=4|")
        listed = engine.expect("35=y|893=Y").text
    else:
        engine.send("c", "320=all|321=3|")
        eventually(lambda: len(engine.messages("in", "d")) == 6)
        listed = "".join(message.text for message in engine.messages("in", "d"))
    return [field[3:] for field in listed.split("|") if field.startswith("48=")]


def lift_the_offer(engine, maker, series, day):
    """The order is made from what the market data says."""
    engine.send("V", f"262={day}|263=1|264=1|265=1|267=2|269=0|269=1|146=1|55={series}|")
    engine.expect(f"35=W|262={day}")
    maker.order(day, "sell", "4.30", 7, series)
    offer = engine.expect(f"35=X|262={day}|269=1")
    own = "109=cust|47=F|" if engine.version == "FIX.4.2" else "453=1|448=ann|447=D|452=11|528=P|"
    engine.send(
        "D",
        f"50=ann|116=desk|11={day}|1=ACC1|77=O|21=1|55={series}|54=1|38={int(offer[271]) + 1}|40=2|"
        f"44={offer[270]}|59=6|432=20490101|7928=NF|{own}",
    )
    engine.expect(f"11={day}|32=7|31=4.30|151=1|57=ann|129=desk|1=ACC1|77=O|432=20490101")


def next_morning(engine, folder):
    """QuickFIX finds that its store is from an earlier session, and starts again from 1 without 141=Y."""
    (began,) = folder.glob("store/*.session")
    began.write_text(f"{datetime.now(UTC) - timedelta(days=1):%Y%m%d-%H:%M:%S}")
    engine.start()
    eventually(lambda: engine.logons == 2)
    assert engine.messages("out", "A")[-1].only(34, 141) == "34=1"


def executions(engine):
    return [report[17] for report in engine.messages("in", "8") if report[17] != "0"]


@pytest.mark.parametrize("version", ["FIX.4.2", "FIX.4.4"])
def test_it_finds_a_series_trades_on_what_it_sees_and_reconciles_for_two_days(tmp_path, version):
    folders = [tmp_path / name for name in ("trader", "copy")]
    for folder in folders:
        folder.mkdir()
    with (
        LiveVenue(tmp_path, CONFIG + FIRM) as live,
        QuickFix(folders[0], live.fix_port, "ALDR-FIX1", version) as trader,
        QuickFix(folders[1], live.fix_port, "ALDR-DROP", version) as copy,
    ):
        maker = live.cmi("BRCH-C1")
        eventually(lambda: trader.logons and copy.logons)
        series = find_series(trader)
        assert (len(series), CALL in series) == (6, True)
        lift_the_offer(trader, maker, series[0], "monday")
        trader.send("D", f"11=monday|55={CALL}|54=1|38=1|40=1|")
        trader.send("D", f"11=short|1=ACC1|55={CALL}|54=5|38=1|40=1|")
        trader.send("G", "11=refused|41=monday|18=G|")
        trader.send("D", f"11=self|55={series[0]}|54=2|38=1|40=1|7928=NF|")
        copy.expect("11=self|39=4")
        trader.expect("11=self|39=4")
        trader.log_out(copy)

        maker.order("overnight", "sell", "4.30", 1, series[0])
        eventually(lambda: not live.run("orders"))
        live.run("end-day")
        for engine, folder in zip((trader, copy), folders, strict=True):
            next_morning(engine, folder)
            engine.expect("11=monday|39=2|97=Y")
        lift_the_offer(trader, maker, series[1], "tuesday")
        copy.expect("11=tuesday|32=7")

    assert executions(copy) == executions(trader)
    assert len(set(executions(trader))) == len(executions(trader)) == 9
    for engine in (trader, copy):
        assert [
            each.text for way in ("in", "out") for kind in "3j" for each in engine.messages(way, kind)
        ] == []
