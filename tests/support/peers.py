"""Clients for tests, written apart from the product's own codecs so that each checks the other.

They talk through a pipe: `venue.Pipe` on a supplied clock, or `SocketPipe` to a real exchange.
"""

import json
import re
import select
import socket
import ssl
import time
from contextlib import suppress
from datetime import UTC, datetime

CALL = "SPY491217C00500000"
PUT = "SPY491217P00500000"
AAPL = "AAPL491217C00230000"
PATIENCE_SECONDS = 30


class SocketPipe:
    def __init__(self, port, tls=None):
        self.socket = socket.create_connection(("127.0.0.1", port), timeout=PATIENCE_SECONDS)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_hostname="localhost")
        self.closed = False

    def send(self, data):
        self.socket.sendall(data)

    def receive(self, wait=0):
        if self.closed or not select.select([self.socket], [], [], wait)[0]:
            return b""
        self.socket.setblocking(False)
        try:
            data = self.socket.recv(1 << 20)
        except ssl.SSLWantReadError:  # only TLS's own bookkeeping had come
            return b""
        except ConnectionError:
            data = b""
        finally:
            self.socket.settimeout(PATIENCE_SECONDS)
        self.closed = not data
        return data

    def drop(self):
        self.closed = True
        self.socket.close()


class Peer:
    """Both protocols offer the same trading methods, so one test can run through either."""

    def __init__(self, pipe):
        self.pipe = pipe
        self.attentive = False  # answers heartbeat requests
        self.skips_garbled = False  # otherwise a damaged message fails the test
        self.inbox = []
        self._buffer = b""

    def poll(self, *wait):
        self._buffer += self.pipe.receive(*wait)
        for message in self._parse():
            if not (self.attentive and self._answer(message)):
                self.inbox.append(message)

    def read(self):
        """Everything that has come since the last read."""
        self.poll()
        messages, self.inbox = self.inbox, []
        return messages

    def one(self):
        (message,) = self.read()
        return message

    def next(self):
        """Over a real socket, waits for it."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        if not self.inbox:
            self.poll()
        while not self.inbox:
            assert isinstance(self.pipe, SocketPipe), "nothing came"
            assert not self.pipe.closed, "the connection ended"
            assert time.monotonic() < deadline, "nothing came in time"
            self.poll(0.1)
        return self.inbox.pop(0)

    def news(self):
        """What has come, alike for both protocols: (what happened, id, reason code or None)."""
        return [(kind, name, reason and reason.partition(":")[0]) for kind, name, reason in self.full_news()]

    def full_news(self):
        return [item for item in map(self._summary, self.read()) if item]


class CmiPeer(Peer):
    def send(self, kind, **fields):
        self.pipe.send(json.dumps({"type": kind, **fields}).encode() + b"\n")

    def log_on(self, client, **fields):
        self.client = client
        self.send("logon", client=client, **fields)
        self.ack = self.next()
        assert self.ack["type"] == "logon_ack", self.ack

    def order(self, name, side="buy", price="4.00", quantity=5, series=CALL, **more):
        self.send("order", id=name, series=series, side=side, price=price, quantity=quantity, **more)

    def quote(self, name, bid="4.10", ask="4.30", size=10, series=CALL, **more):
        self.send("quote", id=name, series=series, bid=bid, bid_size=size, ask=ask, ask_size=size, **more)

    def cancel(self, name):
        self.send("cancel", id=f"cancel-{name}", order=name)

    def replace(self, name, new_name, price=None, quantity=None):
        self.send("replace", id=new_name, order=name, price=price, quantity=quantity)

    def log_out(self):
        self.send("logout")

    def _parse(self):
        *lines, self._buffer = self._buffer.split(b"\n")
        for line in lines:
            with suppress(*[ValueError] * self.skips_garbled):
                yield json.loads(line)

    def _answer(self, message):
        if message["type"] == "heartbeat_request":
            self.send("heartbeat_response", id=message["id"])
        return message["type"] == "heartbeat_request"

    def _summary(self, message):
        kind = message["type"]
        if kind == "quote_ack":
            refused = message["rejected"]
            return (
                ("rejected", message["id"], refused[0]["reason"])
                if refused
                else ("quoted", message["id"], None)
            )
        if kind in ("accepted", "replaced", "cancelled", "fill", "rejected", "logout"):
            return kind, message.get("id"), message.get("reason")
        return None


def frame(version, body):
    """`body` is written with pipes, from 35= on."""
    body = body.replace("|", "\x01").encode("latin-1")
    message = b"8=%s\x019=%d\x01%s" % (version.encode(), len(body), body)
    return message + b"10=%03d\x01" % (sum(message) % 256)


class FixMessage(dict):
    """By integer tag. `text` is the whole of it, with pipes."""

    def __init__(self, data):
        self.text = data.decode("latin-1").replace("\x01", "|")
        super().__init__(
            (int(tag), value) for tag, value in re.findall(r"(\d+)=([^\x01]*)\x01", data.decode("latin-1"))
        )

    def only(self, *tags):
        return "|".join(f"{tag}={self[tag]}" for tag in tags if tag in self)


class FixPeer(Peer):
    def __init__(self, pipe, client, version="FIX.4.4", next_number=1):
        super().__init__(pipe)
        self.client = client
        self.version = version
        self.next_number = next_number

    def now(self, shift=0):
        clock = getattr(self.pipe, "clock", None)
        seconds = (clock.wall() if clock else time.time_ns()) / 1e9 + shift
        return f"{datetime.fromtimestamp(seconds, UTC):%Y%m%d-%H:%M:%S.%f}"[:-3]

    def encode(self, kind, fields="", number=None, again=False):
        if number is None:
            number, self.next_number = self.next_number, self.next_number + 1
        header = f"35={kind}|49={self.client}|56=PITWATCH|34={number}|52={self.now()}|"
        return frame(self.version, header + (f"43=Y|122={self.now()}|" if again else "") + fields)

    def send(self, kind, fields="", **header):
        self.pipe.send(self.encode(kind, fields, **header))

    def log_on(self, n=30, reset=True, cancel_day_orders=None, more=""):
        opt_in = "" if cancel_day_orders is None else f"8013={'Y' if cancel_day_orders else 'N'}|"
        self.send("A", f"98=0|108={n}|{'141=Y|' if reset else ''}{opt_in}{more}")
        self.ack = self.next()
        assert self.ack[35] == "A", self.ack.text

    def order_fields(self, name, side="buy", price="4.00", quantity=5, series=CALL, tif="day", **more):
        fields = f"11={name}|55={series}|54={1 if side == 'buy' else 2}|38={quantity}|"
        fields += f"40=2|44={price}|" if price else "40=1|"
        fields += f"59={ {'day': 0, 'gtc': 1, 'ioc': 3, 'fok': 4, 'gtd': 6}[tif] }|"
        if expires := more.pop("expires", "").replace("-", ""):
            fields += f"126={expires.replace('T', '-').rstrip('Z')}|" if "T" in expires else f"432={expires}|"
        if reset := more.pop("reset", None):
            fields += f"7692={ {'underlying': 'S', 'efid': 'F', 'group': 'G', 'duplicate': 'D'}[reset] }|"
        return fields + "".join(
            f"{ {'efid': 115, 'capacity': 47}[key] }={value}|" for key, value in more.items()
        )

    def order(self, name, *terms, **more):
        self.send("D", self.order_fields(name, *terms, **more))

    def quote(self, name, bid="4.10", ask="4.30", size=10, series=CALL, efid=None):
        behalf = f"115={efid}|" if efid else ""
        self.send("S", f"{behalf}117={name}|55={series}|132={bid}|133={ask}|134={size}|135={size}|")

    def cancel(self, name):
        self.send("F", f"11=cancel-{name}|41={name}|")

    def replace(self, name, new_name, price=None, quantity=None):
        changes = (f"44={price}|" if price else "") + ("" if quantity is None else f"38={quantity}|")
        self.send("G", f"11={new_name}|41={name}|{changes}")

    def log_out(self):
        self.send("5")

    def _parse(self):
        at = 0
        while head := re.compile(rb"8=(FIX[^\x01]*)\x019=(\d+)\x01").match(self._buffer, at):
            end = head.end() + int(head[2]) + 7
            if end > len(self._buffer):
                break
            data = self._buffer[at:end]
            is_whole = data.endswith(b"\x0110=%03d\x01" % (sum(data[:-7]) % 256))
            assert is_whole or self.skips_garbled, data
            at = end
            if is_whole:
                yield FixMessage(data)
        self._buffer = self._buffer[at:]

    def _answer(self, message):
        if message[35] in ("0", "1") and not self.pipe.closed:
            self.send("0", f"112={message[112]}|" if message[35] == "1" else "")
        return message[35] in ("0", "1")

    def _summary(self, message):
        kind, reason = message[35], message.get(58)
        if kind == "8" and message[150] in "01245F8C":
            happened = {"0": "accepted", "5": "replaced", "4": "cancelled", "C": "cancelled", "8": "rejected"}
            what = happened.get(message[150], "fill")
            return what, message.get(41, message[11]) if what == "cancelled" else message[11], reason
        if kind == "b":
            return "rejected" if reason else "quoted", message[117], reason
        return {"9": ("rejected", message.get(11), reason), "5": ("logout", None, reason)}.get(kind)
