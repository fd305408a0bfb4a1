"""Logins that misbehave. Each harms only itself, and leaves nothing behind."""

import asyncio
import os
import signal
import socket
import time
from contextlib import AsyncExitStack, asynccontextmanager, closing
from unittest.mock import Mock, call

import pytest

from console.remote import terminal, throttle
from console.remote.ssh.connection import MAX_REFUSALS
from tests.support.peers import CmiPeer, SocketPipe
from tests.support.processes import running
from tests.support.ssh import PATIENCE_SECONDS, TEAM, Served, asyncssh, until

pytestmark = pytest.mark.slow


@asynccontextmanager
async def victim(served, **options):
    """A console, and the id of its process."""
    before = served.logins()
    async with served.terminal("watcher", **options) as console:
        await console.see("▸ALDR-Q1")
        (console.pid,) = served.logins() - before
        yield console
    await until(lambda: not running([console.pid]))


async def test_invalid_utf8_and_job_control_keys_are_shrugged_off(served):
    async with victim(served, term="../\x1b[0m") as console:
        console.type(b"\xff\xfe\xc3(\x1a\x1c\x13/caf\xc3")
        await console.see("caf")
        console.type(b"\xa9\xff")
        await console.see("café\ufffd")


async def test_a_huge_window_is_clamped_however_it_is_asked_for(served):
    async with victim(served, size=(2**32 - 1, 30)) as console:
        assert console.frame_width == terminal.LARGEST.columns
        for columns in range(300):
            console.channel.change_terminal_size(65_536 + columns, 2**31)
        console.resize(100, 30)
        await until(lambda: console.frame_width == 100)
        console.type("\x1b[?2048;1$y\x1b[48;9999;9999;9999;9999t")  # a terminal's own report of its size
        console.type("j")
        await console.see("▸ALDR-Q2")
        assert console.frame_width == 100


async def test_a_flood_ends_its_own_login_and_nobody_elses(served):
    async with victim(served) as bystander, victim(served) as flooder:
        os.kill(flooder.pid, signal.SIGSTOP)  # as far behind as a console can be
        flooder.type(b"jk" * 1_000_000)
        bystander.type("j")
        await bystander.see("▸ALDR-Q2")
        assert await flooder.ended() == 1
        assert b"far more was typed than could be read" in flooder.received
        assert flooder.restored


async def test_a_user_is_read_no_faster_than_the_limit(served):
    async with served.connect("watcher") as connection:
        started = time.monotonic()
        for _ in range(throttle.BURST_SECONDS + 1):
            connection.send_debug("x" * throttle.BYTES_A_SECOND)
        await connection.run("ls", timeout=PATIENCE_SECONDS)
        assert time.monotonic() - started > 0.8  # a lower bound, which no load can break


async def test_a_user_who_stops_reading_holds_up_only_itself(served):
    before = served.logins()
    with closing((peer := CmiPeer(SocketPipe(served.port_of("CMi")))).pipe.socket):
        peer.log_on("BRCH-C1", heartbeat="periodic", n=20)
        for number in range(2_000):
            peer.order(f"o{number}", tif="gtc")

        async def all_rest():
            return (await served.ask("status")).orders == 2_000

        await until(all_rest)
    async with served.connect("watcher") as slow:
        listings = [await slow.create_process("orders --json", window=1_024) for _ in range(2)]
        for listing in listings:
            await listing.stdout.read(1)
        whole = await served.run("desk", "orders --json")
        assert len(served.logins() - before) == 2  # still waiting to write, not buffered by the server

        assert len(await listings[0].stdout.read()) == len(whole.stdout) - 1
        listings[1].close()
        await until(lambda: not served.logins() - before)
    await served.ask("kill BRCH")


async def test_while_a_socket_is_full_nothing_more_is_read_from_it_or_relayed_to_it():
    wire, transport = throttle.Throttle(Mock()), Mock()
    writable = wire.writable
    wire.connection_made(transport)
    wire.pause_writing()
    wire.buffer_updated(1)
    assert (writable.is_set(), transport.mock_calls) == (False, [call.pause_reading()])
    wire.resume_writing()
    assert (writable.is_set(), transport.mock_calls[-1]) == (True, call.resume_reading())


async def test_a_user_who_vanishes_leaves_no_process(served):
    async with victim(served) as console:
        console.channel.pause_reading()
        console.connection.abort()
    await served.recorded("watcher", "logged out: the connection was closed")


async def test_a_console_that_dies_gives_the_terminal_back(served):
    async with victim(served) as console:
        assert os.getpriority(os.PRIO_PROCESS, console.pid) > os.getpriority(os.PRIO_PROCESS, 0)
        os.kill(console.pid, signal.SIGKILL)
        assert await console.ended() == 128 + signal.SIGKILL
        assert console.restored


async def test_endless_refusals_end_the_connection(served):
    async def pester(connection):
        for _ in range(MAX_REFUSALS + 10):
            await connection.run("ls", timeout=PATIENCE_SECONDS)

    async with served.connect("alder") as connection:
        with pytest.raises(asyncssh.Error):
            await pester(connection)


async def test_logins_are_capped_with_places_kept_for_the_desk(tmp_path):
    with Served(tmp_path, config=TEAM + "[ssh]\nlogins = 4\n") as served:
        async with AsyncExitStack() as stack:

            async def sit(name):
                seat = await stack.enter_async_context(served.terminal(name, "kill ALDR"))
                await seat.see("Go ahead?")
                return seat

            await asyncio.gather(sit("alder"), sit("alder"), sit("alder"))
            assert "the server is full" in (await served.run("watcher", "status")).stderr
            desk = await sit("desk")
            refused = await served.run("desk", "status")
            assert (refused.exit_status, "full, with 4 logins" in refused.stderr) == (1, True)
            desk.type("n\r")
            await desk.ended()
            assert (await served.run("desk", "status")).exit_status == 0
        await served.recorded("watcher", "the server is full")


async def test_idle_sockets_are_capped_and_cannot_keep_the_desk_out(tmp_path):
    with Served(tmp_path, config=TEAM + "[ssh]\nunauthenticated = 3\nlogin_seconds = 600\n") as served:
        idle = [await asyncio.open_connection("127.0.0.1", served.port) for _ in range(20)]
        await asyncio.wait_for(asyncio.gather(*(reader.read() for reader, _ in idle[:-3])), PATIENCE_SECONDS)
        assert (await served.run("desk", "status")).exit_status == 0
        await idle[-1][0].readline()
        assert not idle[-1][0].at_eof()
        for _, writer in idle:
            writer.close()


async def test_with_few_file_descriptors_the_desk_still_gets_in(tmp_path):
    with Served(tmp_path, config=TEAM + "[ssh]\nlogin_seconds = 600\n", files=96) as served:
        assert "only 96 open files, there is room for 6 logins and 6 connections waiting" in served.log
        async with AsyncExitStack() as stack:
            firm = await stack.enter_async_context(served.connect("alder"))
            for _ in range(5):
                await firm.create_process("kill ALDR", term_type="xterm")
            assert "the server is full" in (await firm.run("status")).stderr
            for _ in range(120):
                stack.enter_context(socket.create_connection(("127.0.0.1", served.port)))
            assert (await served.run("desk", "status")).exit_status == 0


async def test_a_connection_that_never_logs_in_is_closed(tmp_path):
    with Served(tmp_path, config=TEAM + "[ssh]\nlogin_seconds = 0.1\n") as served:
        reader, writer = await asyncio.open_connection("127.0.0.1", served.port)
        assert (await asyncio.wait_for(reader.read(), 20)).startswith(b"SSH-2.0-Pitwatch")
        writer.close()
