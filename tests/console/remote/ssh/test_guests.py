"""Visitors with no key, each on a demo exchange of their own."""

import json
import os
import signal

import pytest

from tests.support.processes import processes, running
from tests.support.ssh import TEAM, Served, asyncssh, public, until


async def test_a_guest_has_every_power_over_a_private_exchange_and_none_over_the_real_one(tmp_path):
    with Served(tmp_path, "--guests", config=TEAM + "[ssh]\nguests = 1\nlogins = 1\n") as served:
        before, record = served.descendants(), await served.ask("events")
        async with served.terminal("guest") as guest:
            await guest.see("yours alone for 15 min", "ELMQ-C1")
            await guest.act("kill ALDR --block", "1 block")
            await guest.act(f"grant intruder desk --key '{public('intruder')}'", "Granted intruder")
            with pytest.raises(asyncssh.PermissionDenied):
                await served.connect("intruder")
            assert await served.ask("events") == record

            its_own = served.descendants() - before
            assert len(its_own) == 3  # a console, an exchange and its firms
            assert not any(str(served.data) in processes()[pid][1] for pid in its_own)
            assert str(served.port_of("FIX")) not in guest.text

            turned_away = await served.run("guest", "status")
            assert (turned_away.exit_status, "the demo is full" in turned_away.stderr) == (1, True)
            assert (await served.run("desk", "status")).exit_status == 0
            guest.connection.abort()
        await until(lambda: "a guest logged out" in served.log and not running(its_own))
        assert not list(served.temporary.iterdir())

        fresh = json.loads((await served.run("guest", "status --json")).stdout)
        assert (fresh["you"]["name"], fresh["demo"], fresh["blocks"]) == ("guest", True, 0)
        assert fresh["quotes"]


async def test_a_guest_who_leaves_while_the_exchange_starts_leaves_nothing(tmp_path):
    with Served(tmp_path, "--guests") as served:
        async with served.terminal("guest"):
            await until(lambda: served.descendants("mock_exchange.server"))
            family = served.descendants() - served.descendants("console.remote {")
        await until(lambda: not running(family) and not list(served.temporary.iterdir()))


async def test_a_guests_folder_goes_though_its_processes_are_killed_before_they_can_delete_it(tmp_path):
    with Served(tmp_path, "--guests") as served:
        async with served.terminal("guest") as guest:
            await until(lambda: served.descendants("mock_exchange.simulation"))
            (exchange,), (login,) = served.descendants("mock_exchange.server"), served.logins()
            for pid, number in ((login, signal.SIGSTOP), (exchange, signal.SIGKILL), (login, signal.SIGKILL)):
                os.kill(pid, number)
            assert await guest.ended() == 128 + signal.SIGKILL
        assert not list(served.temporary.iterdir())


async def test_a_guests_time_runs_out(tmp_path):
    with Served(tmp_path, "--guests", "--max-guests=2", "--guest-minutes=0.01") as served:
        assert "(2 at once, 0.01 min each)" in served.log
        before = served.descendants()
        async with served.terminal("guest") as guest:
            assert await guest.ended() == 1
            assert b"0.01 min are up" in guest.received
        await until(lambda: served.descendants() == before and not list(served.temporary.iterdir()))
