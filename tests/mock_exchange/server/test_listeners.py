"""However many clients call, an operator can get in."""

import json
import resource
import socket
import subprocess
from contextlib import ExitStack

import pytest

from mock_exchange.config import reader
from mock_exchange.config.model import Tls
from mock_exchange.gateways.protocols import GATEWAYS
from mock_exchange.server.listeners import claim_allowance
from tests.support.live import ask
from tests.support.ssh import SERVE
from tests.support.venue import CONFIG

CLIENTS = [f"S{number:03}" for number in range(300)]
CROWD = CONFIG + "".join(
    f'[[clients]]\nid = "{client}"\nfirm = "Alder Markets"\napi = "cmi2"\nefid = "ALDR"\n'
    for client in CLIENTS
)


@pytest.mark.parametrize(
    ("files", "clients", "sockets"),
    [(64, 28, 32), (256, 112, 128), (1_024, 756, 864), (20_000, 10_000, 10_256)],
)
def test_the_allowance(monkeypatch, files, clients, sockets):
    monkeypatch.setattr(resource, "getrlimit", lambda _: (files, files))
    monkeypatch.setattr(resource, "setrlimit", lambda *_: None)
    allowance = claim_allowance(reader.parse(CONFIG))
    assert (allowance.clients, allowance.sockets) == (clients, sockets)


def test_with_few_descriptors_it_warns_refuses_in_words_and_still_answers(tmp_path):
    (tmp_path / "venue.toml").write_text(CROWD)
    command = [*SERVE, "--config", tmp_path / "venue.toml", "--data", tmp_path / "data"]
    with ExitStack() as stack:
        serve = stack.enter_context(
            subprocess.Popen(
                command,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
                preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256)),
            )
        )
        stack.callback(serve.terminate)
        start = ""
        while not start.endswith("ready\n"):
            start += (line := serve.stdout.readline())
            assert line, start
        assert "WARNING with 256 file descriptors, only 112 clients" in start

        address = ("127.0.0.1", ask(tmp_path / "data", "status").cmi_port)
        links = [stack.enter_context(socket.create_connection(address, timeout=30)) for _ in CLIENTS]
        for client, link in zip(CLIENTS, links, strict=True):
            logon = {"type": "logon", "client": client, "heartbeat": "periodic", "n": 20}
            link.sendall(json.dumps(logon).encode() + b"\n")
        replies = [json.loads(link.recv(1_000)) for link in links]
        assert [reply.get("reason", "")[:20] for reply in replies] == [""] * 112 + [
            "too-many-connections"
        ] * 188

        for _ in range(50):  # callers that never say anything take what is left
            stack.enter_context(socket.create_connection(address, timeout=30))
        assert ask(tmp_path / "data", "kill ALDR").done
        serve.terminate()
        assert "Traceback" not in serve.stdout.read()


def test_tls_covers_every_gateway_by_default():
    assert set(Tls(certificate="", key="").gateways) == set(GATEWAYS)
