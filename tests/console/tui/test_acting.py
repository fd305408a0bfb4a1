"""Nothing changes unless the operator has seen what, and to whom."""

import pytest
from textual import events

from console.tui.widgets.canvas import Canvas


def changes(market):
    return [event for event in market.run("events") if event.operator]


async def test_a_silenced_client_runs_down_and_its_sibling_trades_on(console, market):
    async with console() as op:
        await op.press("D")
        await op.confirm()
        await op.see("~silence", " 1.5s")
        market.advance(1.4)
        await op.see("▲ late", " 0.1s")
        market.advance(0.1)
        await op.see("1 logged off", "technical-disconnect: no response")
        assert market.resting("ALDR-Q1") == []
        assert "● live" in op.line("ALDR-Q2 ")


async def test_a_dialog_starts_on_cancel(console, market):
    async with console() as op:
        await op.press("K", "enter")
        assert op.app.screen is op.main_screen
        assert changes(market) == []


async def test_the_preview_follows_the_options_and_the_outcome_has_the_real_counts(console, market):
    async with console(size=(80, 24)) as op:
        await op.press("K")
        await op.see("6 quotes and 2 orders go", "0 stay")
        await op.press("up", "up", "up", "right")
        await op.see("6 quotes and 1 order go", "1 stay")
        await op.press("down", "right", "down")
        await op.enter("Kill: bad [b]prices")
        market.traders["ALDR-FIX1"].order("late", price="1.00")
        await op.confirm()
        await op.see("Cancelled 6 quotes and 2 orders", "■ blocked", "only the Trade Desk can lift")
        assert market.resting() == ["a2", "b1", "b2"]
        assert changes(market)[0].reason == "Kill: bad [b]prices"


async def test_a_vanished_row_does_not_hand_a_key_to_its_neighbour(console, market):
    async with console() as op:
        await op.press("2")
        assert "a1" in op.selected
        market.traders["ALDR-FIX1"].cancel("a1")
        await op.see("the selected row has gone")
        await op.press("C")
        await op.see("so nothing was done")
        assert op.app.screen is op.main_screen
        await op.press("j")
        assert "a2" in op.selected


async def test_a_dialog_keeps_the_target_that_it_was_opened_on(console, market):
    async with console() as op:
        await op.press("2", "C")
        market.traders["ALDR-FIX1"].cancel("a1")
        await op.see("has no open order a1")
        await op.press("right", "enter")
        assert market.resting("ALDR-FIX1") == ["a2"]


async def test_pasted_text_triggers_nothing(console, market):
    async with console() as op:
        for opening in ((), ("K",), ("escape", ":")):
            await op.press(*opening)
            screen = op.app.screen
            op.app.post_message(events.Paste("kill ALDR --yes \x1b[2J\nK\t\nq"))
            await op.settle()
            assert op.app.screen is screen
        await op.see(":kill ALDR --yes �[2J")
        assert changes(market) == []


async def test_keys_typed_ahead_of_the_prompt_are_text_and_not_actions(console):
    async with console() as op:
        await op.type(":BLOCKED q")
        await op.see(":BLOCKED q")
        assert op.app.screen is op.main_screen


@pytest.mark.parametrize(
    ("keys", "outcome"),
    [
        (["B", "up", "up", "right", "enter"], "Blocked new orders and quotes of Alder Markets"),
        (["O"], "Logged ALDR-Q1 off and cancelled 4 quotes"),
        (["E"], "New ones are rejected"),
        (["S", "up", "up", "ctrl+u", "o", "n", "enter"], "Set cancel_day_orders of ALDR-Q1 to true"),
        (["5", "L", "up", "up", "0", "enter"], "Set the volume limit of ALDR in SPY to 100 within 60 s"),
        (["5", "j", "L"], "reject-duplicates after 3 within 60 s"),
        (["5", "R"], "the counters of ALDR in SPY"),
    ],
)
async def test_each_form_sends_its_verb(console, keys, outcome):
    async with console() as op:
        await op.press(*keys)
        await op.confirm()
        await op.until(lambda: outcome in op.line("✔"))


async def test_a_nonsensical_limit_is_refused_in_the_preview(console, market):
    async with console() as op:
        await op.press("5", "L", "up", "up", "ctrl+u", "0", "enter")
        await op.see("✖", "from 1 to")
        await op.press("right", "enter")
        assert changes(market) == []


async def test_a_trip_is_explained_and_lifted_from_the_risk_view(console, market):
    async with console() as op:
        await op.press("5")
        assert {"80%", "near"} <= set(op.selected)
        market.traders["BRCH-FIX1"].order("b4", "buy", "4.30", 2)
        await op.press("1")
        assert "risk-monitor:" in op.line("Rejecting")
        await op.press("5")
        await op.see("■ tripped", "the firm or the Trade Desk", ":reset ALDR --underlying SPY")
        await op.press("U")
        await op.confirm()
        await op.see("Cleared 1 trip", "Nothing is blocked")


@pytest.mark.parametrize(
    ("who", "offered", "absent"),
    [
        ({}, ["kill", "disconnect"], []),
        ({"operator": "birch"}, ["kill"], ["disconnect", "end-day"]),
        ({"read_only": True}, [], ["kill", "disconnect", "end-day"]),
    ],
)
async def test_what_a_role_lacks_is_absent_everywhere(console, who, offered, absent):
    async with console(size=(140, 120), **who) as op:
        places = {"footer": op.footer}
        for name, key in {"help": "?", "palette": "ctrl+p"}.items():
            await op.press(key)
            places[name] = op.screen.lower()
            await op.press("escape")
        assert all(word in text for word in offered for text in places.values())
        assert not any(f" {word}" in text for word in absent for text in places.values())
        await op.press(":")
        assert not any(f" {word} " in op.screen for word in absent)
        await op.press("escape", "D")
        assert (op.app.screen is op.main_screen) == bool(absent)


async def test_a_viewer_cannot_type_its_way_round(console, market):
    async with console(read_only=True) as op:
        await op.enter(":kill ALDR --yes")
        await op.see("the viewer role cannot use `kill`")
        assert changes(market) == []


async def test_keys_that_arrive_together_keep_their_order_and_none_joins_an_entered_line(console, market):
    async with console() as op:
        op.hammer(*":limit --yes BRCH count 39", "backspace", *"00", "enter", "5")
        await op.see("Set the count limit of BRCH to 300 a day", "BRCH")
        await op.see("Blocks and trips")


@pytest.mark.parametrize("keys", [["o"], [*":client BRCH-C2", "enter"]], ids=["a key", "a command"])
async def test_no_key_acts_on_the_old_rows_while_new_ones_are_on_their_way(console, market, keys):
    async with console() as op:
        await op.press("2", "G", "1", "j", "j", "j")
        async with op.client._turn:  # the exchange's answer is held up
            op.hammer(*keys, "K")
            await op.pilot.pause(0)
            await op.until(lambda: op.app.keyboard.backlog == 0)
            assert op.app.screen is op.main_screen
        await op.see("Kill Switch", "orders of ALDR" if keys == ["o"] else "orders of BRCH")


async def test_abandoning_a_filter_brings_the_selection_back(console):
    async with console() as op:
        await op.press("j", "/")
        await op.type("BRCH")
        assert op.selected[0].startswith("BRCH")
        await op.press("escape")
        assert op.selected[0] == "ALDR-Q2"


async def test_sorting_does_not_select_a_row_in_place_of_one_that_has_gone(console, market):
    async with console() as op:
        await op.press("2")
        market.traders["ALDR-FIX1"].cancel("a1")
        await op.see("the selected row has gone")
        await op.press("r", "s", "C")
        assert op.app.screen is op.main_screen


async def test_a_confirm_typed_ahead_waits_until_its_preview_is_painted(console, market, monkeypatch):
    async with console() as op:
        painted, render_line = [], Canvas.render_line
        monkeypatch.setattr(Canvas, "render_line", lambda *args: painted.append(s := render_line(*args)) or s)
        op.hammer("K", "up", "up", "right", "down", *"abcdef", "down", "right", "enter")
        await op.until(lambda: changes(market))
        assert any("New ones will be" in strip.text for strip in painted)
        assert [(each.kind, each.reason) for each in market.run("blocks")] == [("kill-switch", "abcdef")]


@pytest.mark.parametrize("keys", [["enter", "enter"], ["escape"]])
async def test_a_form_that_is_thrown_away_says_so(console, keys):
    async with console() as op:
        op.hammer("K", "up", *"why", *keys)
        await op.see("Nothing was done")


async def test_a_small_terminal_pages_through_the_preview_before_it_confirms(console, market):
    async with console(size=(80, 24)) as op:
        await op.pilot.resize_terminal(40, 7)
        await op.press("K", "right")
        await op.see("EFID ALDR", "more ↓")
        seen = op.screen
        while "more ↓" in op.screen:
            await op.press("enter")
            seen += op.screen
            assert changes(market) == []
        assert all(words in seen for words in ("6 quotes and 2 orders", "This cancels", "ALDR-FIX1"))
        await op.press("enter")
        assert [event.kind for event in changes(market)] == ["kill"]


@pytest.mark.parametrize("size", [(40, 4), (20, 24), (2, 2)])
async def test_a_terminal_too_small_for_any_preview_confirms_nothing(console, market, size):
    async with console() as op:
        await op.pilot.resize_terminal(*size)
        op.hammer("!", "right", *["enter"] * 20)
        await op.settle()
        assert changes(market) == []
        await op.pilot.resize_terminal(80, 24)
        await op.see("This cancels")


async def test_an_unblock_lists_its_blocks_and_lifts_only_those(console, market):
    market.run("block ALDR --reason 'bad prices'")
    async with console() as op:
        await op.press("U")
        await op.see("block by ", "at 14:30:02: bad prices")
        market.run("kill ALDR --block --reason 'do not lift'")
        await op.confirm()
        assert [block.reason for block in market.run("blocks")] == ["do not lift"]


async def test_marked_rows_are_acted_on_together(console, market):
    async with console() as op:
        await op.press("2", " ", " ", " ")
        await op.see("3 marked")
        market.traders["ALDR-FIX1"].cancel("a2")
        await op.press("C")
        await op.see("0 quotes and 2 orders go", "has no open order a2")
        await op.confirm()
        assert [row.id for row in market.run("orders")] == ["b2"]
        assert "marked" not in op.screen

        await op.press("1", " ", " ", "G", " ", "B")
        await op.see("EFID ALDR, of Alder Markets; EFID BRCH, of Birch Securities")
        await op.confirm()
        assert [block.efids for block in market.run("blocks")] == [["ALDR"], ["BRCH"]]


async def test_the_mouse_fills_in_a_dialog_and_confirms_it(console, market):
    async with console() as op:
        await op.click("K kill")
        await op.click(" block   ")
        await op.see("[block]", "New ones will be")
        await op.click("Kill    ")
        assert [block.kind for block in market.run("blocks")] == ["kill-switch"]


async def test_a_dialog_says_who_has_just_stopped_its_target(console, market):
    async with console() as op:
        await op.press("G", "!")
        market.run("kill BRCH --block", "birch")
        await op.see("birch ran `kill BRCH --block` at 14:30:02")


async def test_a_button_that_cannot_act_says_why(console, market, monkeypatch):
    async with console() as op:
        await op.press("!", "right")
        with monkeypatch.context() as busy:
            busy.setattr(Canvas, "painted", False)
            op.app.screen.press("enter")  # as when the keyboard has given up waiting for the paint
        await op.see("Not done: the preview was not yet shown")
        assert changes(market) == []
        await op.press("enter")
        assert [event.kind for event in changes(market)] == ["kill"]


async def test_a_halt_is_set_from_the_book_and_explained_and_ended_in_risk(console, market):
    async with console(size=(80, 24)) as op:
        await op.press("4", "H", "f", "up")
        await op.enter("bad feed")
        await op.confirm()
        await op.press("5")
        await op.see("‖ AAPL", "Set by desk at 14:30:02: bad feed")
        await op.press("U")
        await op.confirm()
        assert [halt.underlying for halt in market.run("halts")] == ["AAPL"]
