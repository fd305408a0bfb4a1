"""Noticing an incident, finding who is behind it, stopping them and writing it up."""

from types import SimpleNamespace

import pytest

from tests.support.peers import AAPL
from tests.support.venue import CONFIG, Venue


def blocked(market):
    return [(block.kind, *block.efids) for block in market.run("blocks")]


def run_away(market, seconds=4):
    """Twenty orders a second, each of which trades."""
    market.traders["ALDR-Q2"].order(f"deep-{market.clock.elapsed}", "sell", "9.90", 5_000, AAPL)
    for _ in range(seconds * 20):
        market.traders["BRCH-FIX1"].order(f"r{market.clock.elapsed}", "buy", "9.90", 10, AAPL)
        market.advance(0.05)


@pytest.fixture
def calm(market):
    """Long enough after the logons for each client to have a norm."""
    market.advance(90)
    return market


async def test_the_banner_shows_in_every_view_and_moves_nothing(console, calm):
    async with console(size=(80, 24)) as op:
        before = op.screen.splitlines().index(op.line("Client applications"))
        run_away(calm)
        await op.see("‼ RUNAWAY  BRCH-FIX1", "‼ runaway")
        assert op.screen.splitlines().index(op.line("Client applications")) == before
        for key in "123456789":
            await op.press(key)
            assert "BRCH-FIX1 · lost $" in op.screen.splitlines()[2]
        figures = op.line("RUNAWAY")
        run_away(calm, seconds=2)
        await op.until(lambda: op.line("RUNAWAY") != figures)
        calm.advance(60)
        await op.see("■ CONTAINED  BRCH-FIX1 ran away · lost $")


@pytest.mark.parametrize("view", "147")
async def test_four_keys_stop_the_client_that_the_banner_names(console, calm, view):
    async with console(size=(80, 24)) as op:
        await op.enter("/alder")
        await op.press(" ", view)
        run_away(calm)
        await op.see("RUNAWAY")
        op.hammer("a", "!", "right", "enter")
        await op.see("✔ Cancelled")
        assert blocked(calm) == [("kill-switch", "BRCH")]


async def test_with_no_open_alert_a_leaves_no_bystander_selected(console, market):
    market.run("ack all")
    async with console() as op:
        await op.press("G", "a")
        await op.see("there is no open incident or alert", "near-limit")
        op.hammer("1", "a", "!", "right", "enter")
        await op.settle()
        await op.see("no row is selected")
        assert blocked(market) == []


async def test_the_banner_says_that_a_runaway_is_stopped(console, calm):
    async with console(size=(80, 24)) as op:
        run_away(calm)
        calm.run("kill BRCH --block")
        run_away(calm)
        await op.see("■ CONTAINED  BRCH-FIX1 ran away · lost $")


async def test_the_dialog_says_whom_it_stops_and_widens_to_the_firm(console, market):
    async with console(size=(80, 24)) as op:
        await op.press("!")
        await op.see("EFID ALDR, of Alder Markets", "trade as ALDX", "It reaches ALDR-Q1", "f widen")
        await op.press("f")
        await op.see("The whole of Alder Markets (ALDR, ALDX)")
        await op.confirm()
        assert blocked(market) == [("kill-switch", "ALDR"), ("kill-switch", "ALDX")]


@pytest.mark.parametrize(
    ("keys", "whom"),
    [
        ("2", "EFID ALDR"),
        ("3", "EFID ALDR"),
        ("5", "EFID ALDR"),
        ("7", "The whole of Alder"),
        ("8", "EFID BRCH"),
        (["8", "tab"], "EFID "),
        (["9", "tab"], "EFID ALDR"),
        (["1", "j", "enter"], "EFID ALDR"),
    ],
)
async def test_any_row_that_names_an_efid_can_be_stopped(console, keys, whom):
    async with console() as op:
        op.hammer(*keys, "!")
        await op.see(f"   {whom}", "This cancels")


async def test_a_key_that_cannot_act_says_why(console, market):
    async with console() as op:
        await op.press("4", "K")
        await op.see("K does nothing here; it works on a row of clients")
        await op.press("6", "G", "K")
        await op.see("this row names no EFID")
    async with console(read_only=True) as op:
        await op.press("K")
        await op.see("the viewer role cannot use `kill`")


async def test_acknowledging_clears_the_banner_and_says_who(console, market):
    market.run("ack all")
    for client in ("ALDR-Q1", "ALDR-Q2"):
        market.traders[client].pipe.drop()
    async with console() as op:
        await op.see("CONTAINED  Alder Markets dropped: 2 clients", "Incidents (1)")
        await op.press("A")
        market.traders["BRCH-C2"].pipe.drop()  # after the preview, so it must stay open
        await op.confirm()
        await op.see("LOGOFF  BRCH-C2 logged off", "Incidents (2)")
        await op.press("9", "j", "A")
        await op.confirm()
        await op.see("CONTAINED", "seen by desk")


async def test_the_bell_and_the_title_call_and_can_be_turned_off_for_good(console, market, tmp_path):
    market.run("ack all")

    async def sent_when_lost(op, client):
        written = []
        op.app.terminal = SimpleNamespace(write=written.append)
        market.traders[client].pipe.drop()
        await op.see(client + " logged off")
        market.run("ack all")
        await op.see("CONTAINED")
        return written

    async with console(preferences=tmp_path / "console.json") as op:
        bell, title, restored = await sent_when_lost(op, "ALDR-Q1")
        assert (bell, restored[-7:]) == ("\a", "\x1b[23;2t")
        assert title.endswith("\x1b]2;‼ LOGOFF ALDR-Q1 · 1 alert · Pitwatch\a")
        await op.enter(":bell off")
        await op.enter(":title off")
    async with console(preferences=tmp_path / "console.json") as op:
        assert await sent_when_lost(op, "BRCH-C2") == []


async def test_with_300_clients_trouble_is_on_screen_without_a_key(console_on, tmp_path):
    client = '[[clients]]\nid = "CL-{:03}"\nfirm = "Birch Securities"\napi = "cmi2"\nefid = "BRCH"\n'
    venue = Venue(CONFIG + "".join(map(client.format, range(300))))
    venue.cmi("CL-250")
    async with venue.serving(tmp_path), console_on(tmp_path, size=(80, 24)) as op:
        assert "in trouble" not in op.screen
        venue.run("fault CL-250 silence")
        venue.advance(1)
        await op.see("1 more in trouble: CL-250 ● live ~silence")


async def test_firms_trades_and_positions_show_dollars_of_premium(console, market):
    async with console() as op:  # 8 contracts have traded at 4.30
        assert "$3,440" in op.selected
        await op.press("7", "j")
        assert {"Birch", "$3,440", "+8"} <= set(op.selected)
        await op.see("Birch Securities · the last 5 minutes", "$3,440 traded")
        await op.press("enter")
        await op.see("Trades · Birch Securities", "$3,440  ", "› BRCH-FIX1", "-$3,440")


async def test_a_history_marks_events(console, market):
    market.run("block ALDR")
    async with console() as op:
        await op.press("7")
        await op.see("Alder Markets · the last", "block ■")


async def test_the_chain_shows_the_depth_of_the_call_or_the_put(console):
    async with console() as op:
        await op.press("4", "j")
        assert {"4.10", "4.30", "500", "2.05", "2.20"} <= set(op.selected)
        await op.see("▸ CALLS", "╭─ SPY 17Dec49 500 C")
        await op.press("right")
        await op.see("▸ PUTS", "╭─ SPY 17Dec49 500 P")


async def test_one_key_opens_a_report_and_another_saves_it(console_on, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    venue = Venue(CONFIG, tmp_path / "journal.db")
    venue.cmi("ALDR-Q1").pipe.drop()
    async with venue.serving(tmp_path), console_on(tmp_path) as op:
        for keys in (["9", "enter"], ["6", "W"], [*":report", "enter"]):
            op.hammer("escape", *keys)
            await op.settle()
            await op.see("What happened", "save as HTML")
        await op.press("w")
        await op.see("Wrote the report to")
    (page,) = tmp_path.glob("pitwatch-report-*.html")
    assert "ALDR-Q1" in page.read_text()


async def test_a_minor_alert_on_the_banner_does_not_take_the_place_of_the_incident(console_on, tmp_path):
    venue = Venue(CONFIG, tmp_path / "journal.db")
    venue.cmi("ALDR-Q1").pipe.drop()
    venue.run("ack all")
    venue.connect_cmi().send("logon", client="NOBODY")
    async with venue.serving(tmp_path), console_on(tmp_path) as op:
        await op.see("LOGON-REFUSED")
        await op.press("W")
        await op.see("What happened")
        assert "ALDR-Q1" in op.line("Incident report")


async def test_a_firm_sees_only_itself_in_the_new_views(console, market):
    market.traders["BRCH-C2"].pipe.drop()
    async with console(size=(220, 60), operator="birch") as op:
        for key, own in {"7": "Birch Securities", "8": "BRCH-FIX1", "9": "BRCH-C2 was logged off"}.items():
            await op.press(key)
            assert own in " ".join(op.selected)
            assert "ALDR" not in op.screen
            assert "Alder" not in op.screen
