"""`ssh host VERB`, and everything else that a user might ask for."""

import asyncio
import json
import socket

import pytest

from mock_exchange.basics.errors import Refused
from mock_exchange.control import grammar
from mock_exchange.control.answers.status import Identity
from mock_exchange.control.client import ControlClient
from mock_exchange.control.verbs.access import Keys, RecordAccess, Untouched
from tests.support.ssh import PATIENCE_SECONDS, asyncssh, key, public, until


async def test_output_and_exit_status_are_the_shells(served):
    listing = await served.run("desk", "clients --json")
    assert (listing.exit_status, listing.stderr) == (0, "")
    assert [row["id"] for row in json.loads(listing.stdout)] == [
        row.id for row in await served.ask("clients")
    ]

    for command, status, complaint in [
        ("kill ALDR", 1, "add --yes"),
        ("kill BRCX --yes", 1, "did you mean BRCH?"),
        ("kill", 2, "give either an EFID or --firm"),
        ("kill 'ALDR", 2, "no closing quotation"),
        ("", 2, "needs a terminal"),
        ("status " + "x" * 20_000, 2, "16,384 bytes"),
    ]:
        result = await served.run("desk", command)
        assert (result.exit_status, result.stdout, result.stderr.count("\n")) == (status, "", 1)
        assert complaint in result.stderr


@pytest.mark.parametrize(("answer", "status"), [("y\r", 0), ("n\r", 1), ("\x1a\x1c\x13\x03", 130), (None, 1)])
async def test_with_a_terminal_a_verb_asks_first(served, answer, status):
    async with served.terminal("desk", "kill CEDR") as desk:
        await desk.see("Go ahead? [y/N]")
        desk.type(answer) if answer else desk.channel.write_eof()
        assert await desk.ended() == status
        assert (b"Cancelled" in desk.received) == (status == 0)


@pytest.mark.parametrize(("operator", "role"), [("desk", "desk"), ("alder", "firm"), ("watcher", "viewer")])
async def test_help_lists_a_roles_verbs(served, operator, role):
    """Which verbs each role has is in test_roles.py."""
    lines = (await served.run(operator, "help")).stdout.splitlines()
    assert {line.split()[0] for line in lines if line.startswith("  ")} == set(grammar.listed(role))


@pytest.mark.parametrize(
    ("operator", "allowed", "refused"),
    [
        ("desk", ["kill BRCH --yes", "operators"], []),
        ("alder", ["kill ALDR --yes"], ["kill BRCH --yes", "end-day --yes", "grant alder desk --yes"]),
        ("watcher", ["events --csv"], ["kill ALDR --yes", "grant watcher desk --yes"]),
    ],
)
async def test_each_role_acts_and_is_refused_in_its_own_name(served, operator, allowed, refused):
    results = await asyncio.gather(*(served.run(operator, command) for command in allowed + refused))
    assert [result.exit_status for result in results] == [0] * len(allowed) + [1] * len(refused)
    for command in refused:
        await served.recorded(operator, f"{operator} was refused {command.split()[0]}")


async def test_a_firm_cannot_lift_what_only_the_desk_may(served):
    for operator, command, status in [
        ("alder", "kill ALDR --block --yes", 0),
        ("alder", "unblock ALDR --yes", 1),
        ("desk", "unblock ALDR --yes", 0),
    ]:
        assert (await served.run(operator, command)).exit_status == status


async def test_a_report_is_within_the_callers_role(served):
    await served.run("desk", "kill CEDR --yes --reason only-for-the-desk")
    reports = [await served.run(operator, "report --full --html") for operator in ("desk", "alder")]
    assert [(each.exit_status, "<svg" in each.stdout) for each in reports] == [(0, True)] * 2
    assert ["only-for-the-desk" in each.stdout for each in reports] == [True, False]


async def test_only_operator_verbs_can_be_run(served, tmp_path):
    target = tmp_path / "made"
    async with served.connect("desk") as desk:
        for command in [
            *("sh", "serve", "attach", "replay", "keys", "note", "status\0", "help init"),
            *(f"{name} {target}" for name in ("touch", "init", "check", "drill", "scp -t", "--theme")),
            f"report --html {target}",
            f"report --data {target}",
            f"--data {target} status",
            f"status --data {target}",
            f"status; touch {target}",
            f"status > {target}",
        ]:
            result = await desk.run(command, timeout=PATIENCE_SECONDS)
            assert (result.exit_status, result.stdout) == (2, ""), command
        environment = {"PITWATCH_DATA": str(target), "PYTHONHOME": str(target), "LOGNAME": "other"}
        result = await desk.run("status --json", env=environment, timeout=PATIENCE_SECONDS)
        assert json.loads(result.stdout)["you"]["name"] == "desk"
    assert not target.exists()
    await served.recorded("desk", "was refused sh")


async def test_there_is_no_sftp_and_no_forwarding(served, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        async with served.connect("desk") as desk:
            for request in (
                desk.start_sftp_client,
                lambda: desk.open_connection(*listener.getsockname()),
                lambda: desk.open_unix_connection(str(served.data / "control.sock")),
                lambda: desk.forward_remote_port("127.0.0.1", 0, *listener.getsockname()),
                lambda: desk.forward_remote_path(str(tmp_path / "far"), str(tmp_path / "near")),
            ):
                with pytest.raises((asyncssh.ChannelOpenError, asyncssh.ChannelListenError)):
                    await request()
    await served.recorded("desk", "was refused the subsystem sftp")
    await served.recorded("desk", "was refused forwarding")


@pytest.mark.parametrize(
    ("name", "keys"),
    [("desk", ["watcher"]), ("desk", []), ("nobody", ["desk"]), ("guest", []), ("guest", ["desk"])],
)
async def test_only_an_operators_own_key_lets_them_in(served, name, keys):
    with pytest.raises(asyncssh.PermissionDenied):
        await served.connect(name, [key(each) for each in keys], password="desk")
    await until(lambda: f"refused {name} from 127.0.0.1: no valid key" in served.log)


async def test_operators_come_and_go_without_a_restart(served):
    assert (await served.run("desk", f"grant kim desk --key '{public('kim')}' --yes")).exit_status == 0
    async with served.terminal("kim") as console, served.terminal("kim", "block CEDR") as half_answered:
        half_answered.type("y")
        await half_answered.see("Go ahead?")
        await console.see("K kill")
        await served.ask("grant kim viewer")
        await until(lambda: "K kill" not in console.text)
        await served.ask("grant kim desk")

        replaced = await served.run("kim", f"grant kim desk --key '{public('new')}' --yes")
        assert (replaced.exit_status, await console.ended(), await half_answered.ended()) == (0, 1, 1)
        assert await served.ask("blocks") == []
        assert b"your key has been revoked" in console.received
    with pytest.raises(asyncssh.PermissionDenied):
        await served.connect("kim")

    async with (
        served.connect("kim", [key("new")]) as idle,
        served.terminal("kim", "block CEDR", keys=[key("new")]) as asked,
    ):
        await asked.see("Go ahead?")
        await served.ask("revoke kim")
        await asyncio.wait_for(idle.wait_closed(), PATIENCE_SECONDS)
        assert await asked.ended() == 1
    await served.recorded("kim", "kim logged out: your key has been revoked")


@pytest.mark.parametrize("seat", [{"operator": "desk"}, {"operator": "alder"}, {"read_only": True}], ids=str)
async def test_the_ssh_servers_own_verbs_are_for_no_operator(served, seat):
    forged = RecordAccess(kind="login", who=Identity("watcher", "viewer"), text="forged")
    async with ControlClient(served.data, **seat) as client:
        for verb in (Keys(), Untouched(), forged):
            with pytest.raises(Refused, match=f"may (not )?use {verb.name}"):
                await client.ask(verb)
