"""What only real sockets can show."""

import asyncio
import socket
import ssl
import subprocess
import sys
import threading
import time
from datetime import UTC, datetime, timedelta
from unittest.mock import Mock

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from mock_exchange.basics.errors import BadInput, PitwatchError
from mock_exchange.server.demo import demo_text
from mock_exchange.server.poller import Poller
from mock_exchange.server.sockets import ClientSocket
from tests.support import boe
from tests.support.docs import code_block
from tests.support.live import LiveVenue
from tests.support.peers import CmiPeer
from tests.support.venue import CONFIG
from tests.support.waiting import eventually

TLS = CONFIG + '[tls]\ncertificate = "cert.pem"\nkey = "key.pem"\n'


@pytest.fixture
def trusting(tmp_path):
    """Writes a certificate for the exchange, and gives a client's context that trusts it."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name.from_rfc4514_string("CN=localhost")
    builder = x509.CertificateBuilder(
        name, name, key.public_key(), 1, now - timedelta(days=1), now + timedelta(days=1)
    )
    certificate = builder.add_extension(x509.SubjectAlternativeName([x509.DNSName("localhost")]), False).sign(
        key, hashes.SHA256()
    )
    pem = serialization.Encoding.PEM
    (tmp_path / "cert.pem").write_bytes(certificate.public_bytes(pem))
    (tmp_path / "key.pem").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.load_verify_locations(tmp_path / "cert.pem")
    return context


def rest_orders(peer, count):
    for start in range(0, count, 200):
        peer.pipe.send(b"".join(peer.encode("D", peer.order_fields(str(start + n))) for n in range(200)))
        for _ in range(200):
            peer.next()


def test_tls_on_every_gateway(tmp_path, trusting):
    with LiveVenue(tmp_path, TLS + boe.CLIENTS) as live:
        port = boe.BoePeer(live.pipe(live.ports["boe"], trusting), "ALDR-BOE1", {}).log_on()
        port.log_out()
        eventually(lambda: live.row("ALDR-BOE1").logoff_cause == "logout")
        fix, cmi = live.fix("ALDR-FIX1", trusting), live.cmi("BRCH-C1", trusting)
        fix.order("s", "sell")
        assert fix.next()[150] == "0"
        cmi.order("b")
        assert (fix.next()[150], cmi.next()["type"]) == ("F", "accepted")
        with pytest.raises(AssertionError, match="the connection ended"):
            live.cmi("ALDR-Q1")
        assert "this port speaks TLS" in live.run("events")[-1].text


def test_a_certificate_that_cannot_be_loaded_is_a_clear_error(tmp_path):
    with pytest.raises(BadInput, match=r"tls: cannot load .*cert.pem.*No such file"):
        LiveVenue(tmp_path, TLS).wait()


@pytest.mark.parametrize("secure", [False, True], ids=["plain", "tls"])
def test_a_client_that_stops_reading_is_logged_off_while_another_trades(tmp_path, trusting, secure):
    tls = trusting if secure else None
    with LiveVenue(tmp_path, (TLS if secure else CONFIG) + "[limits]\nunread_seconds = 0.5") as live:
        deaf, healthy = live.fix("ALDR-FIX1", tls), live.cmi("BRCH-C1", tls)
        deaf.pipe.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 16)
        deaf.pipe.send(b"".join(deaf.encode("1", f"112={'x' * 50_000}|") for _ in range(40)))
        healthy.order("o")
        assert healthy.next()["type"] == "accepted"
        eventually(lambda: live.row("ALDR-FIX1").logoff_cause == "slow reader")


@pytest.mark.slow
@pytest.mark.parametrize("secure", [False, True], ids=["plain", "tls"])
def test_a_burst_of_cancels_far_larger_than_the_sockets_buffers_arrives_whole(tmp_path, trusting, secure):
    count = 10_000
    with LiveVenue(tmp_path, TLS if secure else CONFIG) as live:
        peer = live.fix("ALDR-FIX1", trusting if secure else None)
        rest_orders(peer, count)
        assert live.run("kill ALDR").orders == count
        assert [peer.next().only(11, 39) for _ in range(count)] == [f"11={n}|39=4" for n in range(count)]


def test_a_client_that_stops_sending_still_gets_its_answers(tmp_path):
    with LiveVenue(tmp_path) as live:
        peer = CmiPeer(live.pipe(live.cmi_port))
        peer.pipe.send(b'{"type":"logon","client":"ALDR-Q1","n":20}\n{"type":"status","id":"o"}\n')
        peer.pipe.socket.shutdown(socket.SHUT_WR)
        assert [peer.next()["type"], peer.next()["type"]] == ["logon_ack", "status"]


@pytest.mark.slow
@pytest.mark.parametrize("secure", [False, True], ids=["plain", "tls"])
def test_however_many_there_are(tmp_path, trusting, secure):
    count = 5_000
    with LiveVenue(tmp_path, TLS if secure else CONFIG) as live:
        peer = live.fix("ALDR-FIX1", trusting if secure else None)
        rest_orders(peer, count)
        peer.send("F", "11=k|7700=FB|")
        socket.socket.shutdown(peer.pipe.socket, socket.SHUT_WR)  # beneath TLS, if there is any
        assert [peer.next()[150] for _ in range(count + 1)] == ["4"] * count + ["M"]


async def test_a_socket_that_closed_as_its_last_byte_left_can_still_be_cut():
    lost = asyncio.Event()
    with socket.create_server(("127.0.0.1", 0)) as listener:
        reader, writer = await asyncio.open_connection(*listener.getsockname())
        driver = Mock()  # its connection has not yet heard of the close, as under a delay
        driver.poller = Poller(time.monotonic_ns, lambda: driver.poller.take_turn(), driver.flush)
        client = ClientSocket(listener.accept()[0], driver, "cmi", None, lambda _: lost.set())
        client.write(bytes(8_000_000))
        writer.write_eof()
        client.close()
        assert len(await reader.read()) == 8_000_000
        await lost.wait()
        client.abort()
        writer.close()
        driver.poller.close()


def test_tls_close_notify_is_a_close(tmp_path, trusting):
    with LiveVenue(tmp_path, TLS) as live:
        peer = live.cmi("ALDR-Q1", trusting)
        peer.quote("q")
        peer.next()
        peer.pipe.socket = peer.pipe.socket.unwrap()  # returns once we have answered it, with TCP still open
        row = live.row("ALDR-Q1")
        assert (row.logoff_cause, row.quotes) == ("connection lost", 0)


def test_a_message_over_the_limit_is_refused_in_words_that_arrive(tmp_path):
    with LiveVenue(tmp_path) as live:
        peer = live.cmi("ALDR-Q1")
        sender = threading.Thread(target=peer.pipe.send, args=[b"x" * (1 << 20)])
        sender.start()
        assert "longer than the limit of 262,144 bytes" in peer.next()["reason"]
        sender.join()


def test_a_second_exchange_on_the_same_folder_is_refused_and_the_first_goes_on(tmp_path):
    with LiveVenue(tmp_path) as live:
        with pytest.raises(PitwatchError, match="already running"):
            LiveVenue(tmp_path).wait()
        assert live.run("status").offline == 8


def test_a_folder_too_deep_for_a_socket_address_still_works(tmp_path):
    deep = tmp_path / ("d" * 120)
    deep.mkdir()
    with LiveVenue(deep) as live:
        assert live.run("status").offline == 8
        assert (live.folder / "control.sock").stat().st_mode & 0o777 == 0o600


def test_the_line_protocol_example_in_the_docs_is_logged_off_on_time(tmp_path):
    with LiveVenue(tmp_path, demo_text()) as live:
        program = code_block("test-your-client.md", "python quoter.py")
        command = [
            sys.executable,
            "-c",
            program.replace('"periodic", n=20', '"idle", n=3'),
            str(live.cmi_port),
        ]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as client:
            try:
                eventually(lambda: live.row("YOUR-Q1").quotes == 2)
                live.run("fault YOUR-Q1 no-reply")
                output = next(line for line in client.stdout if "'logout'" in line)
                (logoff,) = (event for event in live.run("events") if event.kind == "logoff")
            finally:
                client.kill()
        assert "technical-disconnect: no response to request" in output
        assert logoff.facts["quotes"] == 2
        assert logoff.facts["silent_seconds"] >= 3.5
