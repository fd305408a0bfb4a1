"""Moving, filtering, sorting, drilling in and getting rows out."""

import csv

import pytest
from textual import events

from mock_exchange.control import verbs
from mock_exchange.control.client import ControlClient

NASTY = "[@click=app.quit][b]x\x1b[31m"


async def test_moving_through_more_rows_than_it_holds(console, market):
    for n in range(500):
        market.traders["BRCH-FIX1"].order(f"many-{n}", price="1.00")
    async with console(size=(80, 24)) as op:
        await op.press("2", "G")
        assert "many-499" in op.selected
        assert len(op.table.cursor.page.rows) == 16
        await op.press("pageup")
        assert "many-483" in op.selected
        await op.type("k" * 40)
        assert "many-443" in op.selected
        await op.press("g")
        assert "a1" in op.selected


async def test_a_filter_keeps_the_selection_if_it_can(console):
    async with console() as op:
        await op.press("j", "j", "j")
        await op.enter("/fix")
        assert op.selected[0] == "ALDR-FIX1"
        await op.see("1 of 3")
        await op.enter("/ birch")
        assert op.selected[0] == "BRCH-FIX1"
        await op.enter("/zzz")
        await op.see("Nothing matches")
        await op.enter("/ last_min>5")
        await op.see("the columns are called id, ")
        await op.press("escape")
        assert op.selected[0] == "BRCH-FIX1"
        await op.see("6 of 9")


async def test_the_top_line_names_a_halt_and_counts_several(console):
    async with console(size=(80, 24)) as op:
        await op.enter(":halt SPY")
        await op.confirm()
        await op.see("‖ SPY halted")
        await op.enter(":halt AAPL")
        await op.confirm()
        await op.see("‖ 2 halted")


async def test_trouble_only(console, market):
    async with console() as op:
        await op.press("t")
        await op.see("Nothing here is in trouble")
        market.traders["ALDR-Q2"].pipe.drop()
        await op.see("1 of 1")
        assert op.selected[0] == "ALDR-Q2"


async def test_the_mouse_switches_sorts_selects_and_opens(console):
    async with console() as op:
        await op.click("Orders")
        await op.click("PRICE")
        assert [row.price for row in op.table.cursor.page.rows] == ["4.00", "4.50", "9.75", "10.50"]
        await op.click("PRICE")
        await op.see("PRICE▼")
        await op.click("b2")
        assert "b2" in op.selected
        op.table.post_message(events.MouseScrollUp(None, 5, 5, 0, 0, 0, False, False, False))
        await op.until(lambda: "a1" in op.selected)
        await op.click("b1", times=2)
        await op.see("Order b1 of BRCH-FIX1", "accepted  buy 15 SPY 17Dec49 500 C at 4.00 (day)")
        await op.press("escape", "b")
        await op.see("spread 0.20", "BRCH bought from ALDR")
        await op.press("escape")
        assert "b1" in op.selected


async def test_s_goes_round_the_columns_and_back(console):
    async with console(size=(80, 24)) as op:
        await op.press("6")
        for heading in ("WHO▲", "WHAT HAPPENED▲", "TIME▼"):
            await op.press("s")
            await op.see(heading)


async def test_pause_holds_the_rows_while_the_cursor_still_moves(console, market):
    async with console() as op:
        await op.press("2", "p")
        market.traders["BRCH-FIX1"].order("fresh", price="1.00")
        await op.press("j")
        await op.see("PAUSED", "2 of 4")
        await op.press("p")
        await op.see("fresh")


async def test_events_follow_the_newest_until_one_is_chosen(console, market):
    async with console() as op:
        await op.press("6")
        market.run("kill BRCH")
        await op.until(lambda: "kill" in op.selected)
        market.run("block CEDR")
        await op.until(lambda: "CEDR" in op.selected)
        await op.press("j")
        market.run("unblock CEDR")
        await op.press("enter")
        await op.see("What it touched", "b1", "b2")


async def test_messages_are_decoded_and_heartbeats_hidden_until_asked_for(console, market):
    market.advance(6)
    async with console() as op:
        await op.press("j", "j", "j", "enter")
        await op.see("NewOrderSingle", "ClOrdID")
        assert "Heartbeat" not in op.screen
        await op.press("h")
        await op.see("Heartbeat")
        await op.enter("/NewOrder a2")
        await op.see("1 of 1", "1 (")
        await op.press("escape", "escape", "o")
        await op.see("Resting orders · ALDR-FIX1", "of 2")
        await op.press("2")
        await op.see("of 4")


async def test_a_free_client_says_how_to_connect(console):
    async with console(size=(80, 24)) as op:
        await op.enter(":client CEDR-Q1")
        await op.see("nc 127.0.0.1 9879")
        await op.press("i", "c")
        assert op.app.clipboard.splitlines()[1].startswith('{"type":"logon","client":"CEDR-Q1"')


async def test_outside_text_stays_text(console, market):
    market.run(f"block BRCH --reason '{NASTY}'")
    market.traders["ALDR-Q1"].order(NASTY)
    market.traders["ALDR-Q1"].order("[b]x[/]")
    async with console() as op:
        for keys, text in [
            (["1", "enter", "v"], "[@click"),
            ("2", "[b]x[/]"),
            ("5", "[@click=app.quit][b]x�[31m"),
            ("6", "[@click"),
        ]:
            await op.press(*keys)
            await op.see(text)
            assert "\x1b" not in op.screen
        await op.press("5")
        await op.click("[@click")
        assert op.app.is_running


async def test_copy_and_export(console, market, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for n in range(60):
        market.traders["BRCH-FIX1"].order(f"={n}+1", price="1.00")
    async with console() as op:
        await op.press("2", "c")
        assert op.app.clipboard.split("\t")[:4] == ["ALDR-FIX1", "a1", "ALDR", "AAPL 17Dec49 230 C"]
        await op.enter("/+1")
        await op.press("w", "w")
        await op.see("Wrote 60 rows")
    first, second = tmp_path.glob("pitwatch-orders-*.csv")
    assert first.read_text() == second.read_text()
    assert [row["id"] for row in csv.DictReader(first.read_text().splitlines())] == [
        f"'={n}+1" for n in range(60)
    ]


async def test_the_command_line_completes_recalls_and_confirms(console, market):
    async with console() as op:
        await op.type(":ki")
        await op.press("tab", "B", "tab")
        await op.see(":kill BRCH", "--keep-gtc")
        await op.enter("--keep-gtc")
        await op.see("0 quotes and 1 order go")
        await op.confirm()
        assert market.resting("BRCH-FIX1") == ["b2"]
        await op.press(":", "up")
        await op.see(":kill BRCH --keep-gtc")
        await op.press("escape")
        for line, answer in {
            "kil ALDR": "did you mean kill?",
            "orders --client BRCH-FX1": "did you mean BRCH-FIX1?",
            "kill 'ALDR": "cannot read the line",
            "sort pirce": "unknown column",
            "book SPY491217P00500000": "spread 0.15",
            "limits": "volume: 8 of 10",
            "status": '"comp_id": "PITWATCH"',
        }.items():
            await op.enter(f":{line}")
            await op.see(answer)


async def test_the_palette_runs_an_action_by_name(console):
    async with console() as op:
        await op.press("ctrl+p")
        await op.enter("trading day")
        await op.see("This ends the trading day")


async def test_it_shows_who_else_is_on_and_a_halt(console, market, tmp_path):
    async with console() as op, ControlClient(tmp_path, operator="birch", console=True) as other:
        await other.ask(verbs.Status())
        await op.see("with birch")
        market.exchange.context.journal_failure = "the disk is full"
        await op.see("HALTED: the disk is full")


async def test_only_changed_lines_are_repainted(console, market, monkeypatch):
    async with console() as op:
        await op.press("3")
        table, painted = op.table, []
        paint = table.render_line
        monkeypatch.setattr(table, "render_line", lambda y: painted.append(y) or paint(y))
        market.traders["ALDR-Q2"].quote("q3", "4.05", "4.35", 77)
        await op.see("77")
        assert sorted(painted) == [6, 7]


@pytest.mark.slow
async def test_any_size_of_terminal_is_survived(console):
    async with console() as op:
        for key in "1456789K":
            await op.press("1", key)
            for size in ((12, 5), (2, 2), (80, 24)):
                await op.pilot.resize_terminal(*size)
        await op.see("Kill Switch", "Cancel")


async def test_sorting_by_pulse_puts_the_busiest_on_top(console, market):
    for n in range(30):
        market.traders["BRCH-C2"].order(f"n{n}", price=f"1.{n:02}")
    market.advance(1)
    async with console() as op:
        await op.press("j")
        await op.enter(":sort pulse")
        assert op.selected[0] == "BRCH-C2"
        await op.see("1 of 9")


@pytest.mark.parametrize(
    ("line", "rows"), [("/!live", 4), ("/state=live", 5), (":clients --filter !alder", 5)]
)
async def test_negative_and_column_filters(console, line, rows):
    async with console() as op:
        await op.enter(line)
        await op.see(f" of {rows} ")


async def test_a_listing_that_is_refused_says_why_and_leaves_the_screen_live(console, market):
    async with console() as op:
        await op.enter(":orders --client BRCH-C2")
        market.exchange.state.accounts.pop("BRCH-C2")
        await op.see("✖ unknown client BRCH-C2")
        assert "STALE" not in op.screen


async def test_dragging_the_mouse_copies_text_without_the_frame(console):
    async with console() as op:
        y = op.screen.splitlines().index(op.line("ALDR-Q2 "))
        for kind, x, row in (
            (events.MouseDown, 2, y),
            (events.MouseMove, 9, y + 1),
            (events.MouseUp, 9, y + 1),
        ):
            op.app.post_message(kind(None, x, row, 0, 0, 1, False, False, False))
        await op.see("✔ Copied")
        first, second = op.app.clipboard.splitlines()
        assert (first.split()[0], second, "│" in first) == ("ALDR-Q2", "ALDR-OLD", False)
        assert op.selected[0] == "ALDR-Q1"


async def test_messages_read_as_sentences_with_the_raw_form_a_key_away(console):
    async with console() as op:
        await op.enter(":client BRCH-FIX1")
        await op.press("enter")
        await op.see("sell 30 SPY 17Dec49 500 C at 4.50, GTC", "bought 8 SPY 17Dec49 500 C at 4.30")
        await op.press("v")
        await op.see("ClOrdID=b3")


async def test_plain_signs_leave_nothing_but_ascii_in_any_view(console, market):
    market.traders["ALDR-Q2"].pipe.drop()
    async with console(size=(170, 52)) as op:
        await op.enter(":signs plain")
        for key in "23456789?":
            await op.press(key)
            assert op.screen.isascii()
            assert "?" not in op.screen.replace("? help", "").replace(" ?  ", "")
