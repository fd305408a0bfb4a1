"""Keys pressed against an exchange in a process of its own."""

import os
import signal
from contextlib import closing

import pytest

from console.tui.poller import Poller
from mock_exchange.basics.folder import DataFolder
from mock_exchange.server.child import ExchangeProcess
from tests.support.peers import FixPeer, SocketPipe
from tests.support.venue import CONFIG


@pytest.fixture
def config(tmp_path):
    path = tmp_path / "venue.toml"
    path.write_text(CONFIG)
    return path


def broker(exchange):
    peer = FixPeer(SocketPipe(exchange.fix_port), "BRCH-FIX1")
    peer.log_on(n=300)
    return peer


async def test_the_demo_story(console_on):
    with ExchangeProcess(demo=True) as exchange:
        async with console_on(exchange.folder) as op:
            await op.see("13 live")
            await op.until(lambda: op.table.cursor.row.quotes, pause=0.05)
            assert op.selected[0] == "ALDR-Q1"
            await op.press("D")
            await op.confirm()
            await op.see("Put silence on ALDR-Q1")

            await op.press("j", "j", "j", "K", "up", "up", "right", "enter")
            await op.see("[block]")
            await op.confirm()
            await op.see("Cancelled", "■ blocked")
            await op.until(lambda: op.table.cursor.row.rejects, pause=0.1)
            await op.press("U")
            await op.confirm()
            await op.see("0 blocks")

            await op.enter(":events --client ALDR-Q1")
            await op.until(lambda: "no response to request" in op.screen, pause=0.1)


async def test_the_selection_holds_while_rows_come_and_go(console_on, config):
    with ExchangeProcess(config) as exchange, closing((peer := broker(exchange)).pipe.socket):
        for n in range(3):
            peer.order(f"first-{n}", price=f"5.0{n}")
        async with console_on(exchange.folder, size=(80, 24)) as op:
            await op.press("2")
            await op.see("of 3")
            await op.enter(":sort price")
            await op.press("j")
            assert "first-1" in op.selected

            for n in range(60):
                peer.order(f"cheaper-{n}", price="1.00")
            peer.cancel("first-0")
            await op.see("61 of 62")
            assert "first-1" in op.selected
            await op.press("r")
            await op.see("2 of 62")
            assert "first-1" in op.selected

            await op.press("C")
            await op.confirm()
            await op.see("Cancelled", "61 left")
            assert "first-2" in op.screen


async def test_it_goes_stale_refuses_actions_and_reconnects(console_on, config, tmp_path):
    with ExchangeProcess(config, data=tmp_path) as exchange:
        async with console_on(tmp_path) as op:
            exchange.kill()
            await op.see("STALE")
            op.hammer("B")
            await op.see("nothing can be changed while the screen is stale")
            assert op.app.screen is op.main_screen
            with ExchangeProcess(config, data=tmp_path):
                await op.see("0 blocks")
                await op.press("B")
                await op.confirm()
                await op.see("1 block")


async def test_an_exchange_that_hangs_is_stale_too_even_in_a_dialog(console_on, config, monkeypatch):
    with ExchangeProcess(config) as exchange:
        async with console_on(exchange.folder) as op:
            await op.press("B", "right")
            await op.see("This rejects")
            with monkeypatch.context() as patch:
                patch.setattr(Poller, "PATIENCE_SECONDS", 0.05)
                await op.settle()  # so that no request made with the longer patience is left
                os.kill(exchange.pid, signal.SIGSTOP)
                try:
                    await op.see("Stale: the exchange is not answering")
                    await op.pilot.press("enter")
                finally:
                    os.kill(exchange.pid, signal.SIGCONT)
            await op.see("This rejects")
            await op.press("escape")
            await op.see("0 blocks")


async def test_a_replay_is_read_only_and_has_controls(console_on, config, tmp_path):
    with ExchangeProcess(config, data=tmp_path) as exchange, closing((peer := broker(exchange)).pipe.socket):
        peer.order("b1")
        peer.next()
        async with console_on(tmp_path) as op:
            assert "play" not in op.footer
            await op.enter(":kill BRCH --block --yes")
            await op.see("1 block")

    with ExchangeProcess(replay=DataFolder(tmp_path).journal) as player:
        async with console_on(player.folder) as op:
            assert "Space play" in op.footer
            assert "kill" not in op.footer
            await op.enter("@+1h")
            await op.see("1 block", "0 resting")
            await op.enter("@-1h")
            await op.see("0 blocks")
            await op.press("]")
            await op.see("1 block")
            assert "■" in op.line("stopped")
            assert op.selected[0] == "BRCH-FIX1"
            await op.press("+", "+", "-")
            await op.see(" 2×")
            await op.enter("@soon")
            await op.see('"soon" is not a time')
            await op.click("━━")
            await op.see("0 blocks")
            await op.press("space")
            await op.see("1 block")
