"""What people log in with, besides OpenSSH and an Ed25519 key, and where they run the server."""

import base64
import json
import os
import subprocess

import pytest

from console.cli import configure
from mock_exchange.basics.errors import BadInput
from mock_exchange.config import keys
from tests.support.ssh import PATIENCE_SECONDS, Served, asyncssh, key, public
from tests.support.tools import needs
from tests.support.venue import CONFIG


@needs("dbclient")
async def test_dropbear_logs_in(served, tmp_path):
    made = subprocess.run(
        ["dropbearkey", "-t", "ed25519", "-f", tmp_path / "key"], capture_output=True, text=True, check=True
    )
    (line,) = (line for line in made.stdout.splitlines() if line.startswith("ssh-ed25519"))
    await served.ask(f"grant bear viewer --key '{line}'")
    listing = subprocess.run(
        ["dbclient", "-y", "-y", "-i", tmp_path / "key", f"bear@127.0.0.1/{served.port}", "clients --json"],
        env={"PATH": os.environ["PATH"], "HOME": str(tmp_path)},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        timeout=PATIENCE_SECONDS,
    )
    await served.ask("revoke bear")
    assert listing.returncode == 0, listing.stderr
    assert json.loads(listing.stdout)[0]["id"] == "ALDR-Q1"


@pytest.mark.filterwarnings("ignore:.*DSA")
@pytest.mark.parametrize("kind", [kind for kind in keys._FIELDS if not kind.startswith("sk-")])
async def test_every_type_of_key_that_is_granted_can_log_in(served, kind):
    private = asyncssh.generate_private_key(kind, **{"key_size": 1_024} if kind == "ssh-rsa" else {})
    await served.ask(f"grant typed viewer --key '{private.export_public_key().decode().strip()}'")
    async with served.connect("typed", [private]) as connection:
        assert connection.get_extra_info("username") == "typed"
    await served.ask("revoke typed")


def line_of(kind, *fields):
    blob = b"".join(len(each).to_bytes(4) + each for each in (kind.encode(), *fields))
    return f"{kind} {base64.b64encode(blob).decode()}"


def test_a_security_key_is_taken_as_the_server_reads_it():
    line = line_of("sk-ssh-ed25519@openssh.com", key("a").public_data[-32:], b"ssh:")
    keys.require_usable(line)
    assert keys.key_of(asyncssh.import_public_key(line).export_public_key().decode()) == line


CERTIFICATE = key("ca").generate_user_certificate(key("a"), "a").export_certificate().decode().strip()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CERTIFICATE, "that is a certificate"),
        (f"{public('a')}\n{CERTIFICATE}", "that is a certificate"),
        (public("a")[:-8], "cut short"),
        (line_of("ssh-ed25519", bytes(32), b"more"), "cut short or damaged"),
        (line_of("ssh-xmss@openssh.com", bytes(32)), "type ssh-xmss@openssh.com cannot log in"),
        (key("a").export_public_key("rfc4716").decode(), "`ssh-keygen -i -f FILE` converts it"),
        (key("a").export_public_key("pkcs8-pem").decode(), "-m PKCS8"),
        ("PuTTY-User-Key-File-3: ssh-ed25519", "private key"),
    ],
    ids=range(8),
)
def test_a_key_that_cannot_log_in_is_refused(venue, text, cause):
    with pytest.raises(BadInput, match=cause):
        venue.run(f"grant ann viewer --key='{text}'")


def test_a_file_that_names_a_certificate_still_starts_and_check_says_so(tmp_path, capsys):
    operator = f'[[operators]]\nname = "ann"\nrole = "viewer"\nkeys = ["{CERTIFICATE}"]'
    (tmp_path / "venue.toml").write_text(CONFIG + operator)
    configure.check([str(tmp_path / "venue.toml")], None)
    assert "operator ann will never log in: that is a certificate" in capsys.readouterr().out


def test_a_certificate_that_an_earlier_release_granted_does_not_stop_a_start(venue, monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr("mock_exchange.control.verbs.operators.require_usable", lambda line: None)
        venue.run(f"grant ann viewer --key '{CERTIFICATE}'")
    venue.restart()
    assert [each.name for each in venue.run("operators")] == ["ann"]


# Every process finds this at its start: only TMPDIR is tried, and the console has a fault in it.
A_BAD_MACHINE = """
import os, sys, tempfile
tempfile._candidate_tempdir_list = lambda: [os.environ["TMPDIR"]]
if "console.remote.login" in sys.orig_argv and '"words":[]' in sys.orig_argv[-1]:
    from console.tui.app import PitwatchApp
    PitwatchApp.on_mount = lambda self, secret="a local variable": 1 / 0
"""


async def test_it_serves_without_a_temporary_folder_and_shows_a_guest_no_traceback(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(A_BAD_MACHINE)
    environment = {"PYTHONPATH": str(tmp_path), "TMPDIR": "/absent"}
    with Served(tmp_path, "--guests", data="deep" * 30, environment=environment) as served:
        async with served.terminal("guest") as guest:
            assert await guest.ended() == 1
        assert b"the console has failed" in guest.received
        assert not any(word in guest.received for word in (b"Traceback", b"ZeroDivision", b"secret"))
        assert (served.data / "tmp").is_dir()
