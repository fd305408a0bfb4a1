"""`pitwatch serve` as a service: its first start, its log, its metrics, and its end."""

import asyncio
import logging
import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import closing
from http.client import HTTPConnection

import pytest
from prometheus_client.parser import text_string_to_metric_families

from console.cli.serve import serve, warn_if_exposed
from console.remote import supervisor
from console.remote.messages import Settings
from mock_exchange.basics.errors import BadInput
from mock_exchange.config import reader
from mock_exchange.config.model import Ssh
from mock_exchange.server.logs import plain_lines
from tests.support.docs import code_block
from tests.support.peers import CmiPeer, SocketPipe
from tests.support.processes import running
from tests.support.ssh import PATIENCE_SECONDS, Served, private, public, until
from tests.support.venue import CONFIG
from tests.support.waiting import eventually

PLAIN_LINE = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ (INFO|WARNING|ERROR) +[^\x00-\x1f]*")


@pytest.mark.parametrize(
    "operators", ["", '[[operators]]\nname = "desk"\nrole = "desk"\nkeys = []\n'], ids=["none", "keyless"]
)
async def test_the_first_desk_lasts_until_it_is_revoked_and_no_longer(tmp_path, operators):
    config, desk_key, host_key = (
        CONFIG + operators,
        tmp_path / "data/desk_key",
        tmp_path / "data/ssh_host_key",
    )
    with Served(tmp_path, config=config) as served:
        assert served.first_try.startswith(f"ssh -p {served.port} -i {desk_key} ")
        assert private(desk_key)
        assert private(host_key)
    keys = desk_key.read_bytes(), host_key.read_bytes()

    host_key.chmod(0o644)
    with Served(tmp_path, config=config) as served:
        assert (desk_key.read_bytes(), host_key.read_bytes()) == keys
        assert served.first_try
        assert private(host_key)
        async with served.connect("desk", [str(desk_key)]) as desk:
            assert (await desk.run("revoke desk --yes")).exit_status == 0

    if operators:
        desk_key.unlink()  # the journal remembers too
    with Served(tmp_path, config=config) as served:
        assert not served.first_try
        assert "no operator has a key" in served.log
        assert await served.ask("operators") == []


async def test_sigterm_tells_everyone_and_leaves_nothing(tmp_path):
    with (
        Served(tmp_path) as served,
        closing((peer := CmiPeer(SocketPipe(served.port_of("CMi")))).pipe.socket),
    ):
        assert not (served.data / "desk_key").exists()
        peer.log_on("ALDR-Q1", heartbeat="periodic", n=20)
        await served.ask("block BRCH --reason 'one\ntwo\x1b[2J'")
        async with served.terminal("desk") as desk:
            await desk.see("ALDR-Q1")
            family = served.descendants()
            served.process.terminate()
            await desk.ended()
            assert b"the exchange is shutting down" in desk.received
            assert desk.restored
        assert served.process.wait(PATIENCE_SECONDS) == 0

    assert not running(family)
    assert not (served.data / "control.sock").exists()
    lines = served.log.splitlines()
    assert all(map(PLAIN_LINE.fullmatch, lines))
    assert "(reason: one\ufffdtwo\ufffd[2J)" in served.log
    assert "desk logged out: the exchange is shutting down" in lines[-3]
    assert "ALDR-Q1 logged off" in lines[-2]
    assert lines[-1].endswith(" stopped")


async def test_nothing_outlives_a_killed_ssh_server_or_a_killed_serve(tmp_path):
    with Served(tmp_path, "--guests") as served:
        (ssh_server,) = served.descendants()
        async with served.terminal("guest") as guest, served.terminal("desk") as desk:
            await asyncio.gather(guest.see("ALDR-Q1"), desk.see("ALDR-Q1"))
            family = served.descendants()
            os.kill(ssh_server, signal.SIGKILL)
            await until(lambda: not running(family) and not list(served.temporary.iterdir()))
        await until(lambda: "the SSH server is back" in served.log)

        async with served.terminal("desk", "kill ALDR") as desk:
            await desk.see("Go ahead?")
            family = served.descendants()
            served.process.kill()
            await until(lambda: not running(family))


async def test_an_ssh_server_that_keeps_dying_is_given_up(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(supervisor, "RESTARTS_A_MINUTE", 2)
    monkeypatch.setattr(supervisor, "RESTART_AFTER_SECONDS", 0)
    short_lived = """print('{"type": "Up", "fingerprint": "", "desk": null}'); exit("last words")"""
    monkeypatch.setattr(supervisor, "python_module", lambda *_: [sys.executable, "-uc", short_lived])
    with socket.create_server(("127.0.0.1", 0)) as listener:
        settings = Settings(data=str(tmp_path), ssh_listener=listener.fileno(), limits=Ssh(), guests=False)
        async with supervisor.serving_remotely(settings, [listener]):
            await until(lambda: "stays down" in caplog.text)
            assert listener.fileno() == -1
    assert (caplog.text.count("starting it again"), caplog.text.count("ssh: last words")) == (2, 3)


def test_a_port_that_a_killed_serves_child_still_holds_is_waited_for(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as held:
        port = held.getsockname()[1]
        served = Served(tmp_path, f"--ssh-port={port}")
        eventually(lambda: (served.data / "control.sock").exists())
        time.sleep(0.3)  # if it has not tried the port by then, the test only proves less
    with served:
        assert served.port == port


def test_without_the_extra_the_flag_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "textual_serve", None)
    with pytest.raises(BadInput, match=r"needs pitwatch\[web\].*pip install '\.\[web\]'"):
        serve(["--guests", "--web-port=0"], tmp_path / "data")
    assert list(tmp_path.iterdir()) == []


def test_a_busy_port_or_a_damaged_host_key_is_one_line(tmp_path):
    def last_line(*flags):
        served = Served(tmp_path, *flags)
        assert served.process.wait(PATIENCE_SECONDS) == 1
        (line,) = served.log.splitlines()
        return line

    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert last_line(f"--ssh-port={taken.getsockname()[1]}").endswith("try another --ssh-port")
    (tmp_path / "data/ssh_host_key").write_text("damaged")
    assert "ssh_host_key is not an unencrypted private key" in last_line()


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("--ssh-port 65536", "invalid port"),
        ("--web-port 0", "needs --guests, --web-watch or both"),
        ("--web-watch", "--web-watch needs --web-port"),
        ("--web-port 0 --guests --web-name http://demo.example", "a bare host name"),
        ("--max-guests 2", "--max-guests needs --guests"),
        ("--guests --max-guests 0", "from 1 to 1,000"),
        ("--guests --guest-minutes nan", "from 0.01 to 1,440"),
    ],
)
def test_bad_options_are_refused(tmp_path, line, complaint):
    with pytest.raises(BadInput, match=complaint):
        serve(line.split(), tmp_path)


@pytest.mark.parametrize(
    ("host", "passwords", "warns"),
    [
        *((host, False, False) for host in ("127.0.0.1", "::1", "localhost")),
        *((host, False, True) for host in ("0.0.0.0", "::", "", "desk.example")),
        ("0.0.0.0", True, False),
    ],
)
def test_listening_widely_without_passwords_is_warned_of(caplog, host, passwords, warns):
    text = CONFIG.replace("[[clients]]", '[[clients]]\npassword_env = "P"') if passwords else CONFIG
    warn_if_exposed(host, reader.parse(text))
    assert ("no password: ALDR-Q1, ALDR-Q2" in caplog.text, bool(caplog.text)) == (warns, warns)


def test_the_manuals_example_loads_and_shows_the_defaults(tmp_path):
    (tmp_path / "day-desk.pub").write_text(public("day-desk"))
    (tmp_path / "alder.pub").write_text(public("alder"))
    example = code_block("ssh.md", "operators") + code_block("ssh.md", "limits")
    config = reader.parse(CONFIG + example, tmp_path)
    assert ([operator.role for operator in config.operators], config.ssh) == (["desk", "firm"], Ssh())


def test_even_a_traceback_is_plain_lines(capfd):
    with plain_lines():
        logging.getLogger("pitwatch").error("failed", exc_info=ValueError("one\ntwo\x1b[2J"))
    lines = capfd.readouterr().out.splitlines()
    assert len(lines) == 3
    assert all(map(PLAIN_LINE.fullmatch, lines))


def test_a_log_that_nobody_reads_holds_nothing_up():
    script = (
        "import logging, mock_exchange.server.logs as logs\n"
        "with logs.plain_lines():\n"
        "    for _ in range(2 * logs.MAX_LINES_WAITING): logging.error('x' * 100)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as process:
        assert process.wait(PATIENCE_SECONDS) == 0


async def test_metrics(tmp_path):
    def get(path):
        with closing(HTTPConnection("127.0.0.1", served.port_of("metrics"), PATIENCE_SECONDS)) as http:
            http.request("GET", path)
            return (response := http.getresponse()).status, response.read().decode()

    def metric(name, **labels):
        families = text_string_to_metric_families(get("/metrics")[1])
        samples = (sample for family in families for sample in family.samples)
        return next(
            each.value for each in samples if (each.name, each.labels) == (f"pitwatch_{name}", labels)
        )

    with Served(tmp_path, "--metrics-port=0") as served:
        idle = [socket.create_connection(("127.0.0.1", served.port_of("metrics"))) for _ in range(50)]
        assert get("/")[0] == 404
        assert (metric("clients", state="offline"), metric("logoffs_total", cause="timeout")) == (8, 0)
        healthy, silent = (CmiPeer(SocketPipe(served.port_of("CMi"))) for _ in range(2))
        healthy.log_on("ALDR-Q2", heartbeat="periodic", n=20)
        healthy.quote("q")
        healthy.order("o", tif="gtc")
        silent.log_on("ALDR-Q1", heartbeat="idle", n=3)

        await until(lambda: metric("logoffs_total", cause="timeout") == 1)
        assert [metric("clients", state=state) for state in ("live", "logged-off", "offline")] == [1, 1, 6]
        assert [metric("resting", kind=kind) for kind in ("quote", "order")] == [2, 1]
        assert metric("deadline_lateness_seconds_count") == 1
    assert "ERROR" not in served.log
    for each in (*idle, healthy.pipe.socket, silent.pipe.socket):
        each.close()
