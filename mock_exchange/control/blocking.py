"""The operator's end of the control socket, for a caller without an event loop."""

from pathlib import Path
from typing import Any, BinaryIO

import msgspec

from mock_exchange.basics.folder import DataFolder
from mock_exchange.control import wire


def ask(folder: Path, request: wire.Request, kind: Any, timeout: float, operator: str | None = None) -> Any:
    """As `ControlClient.ask`, on a connection of its own. `kind` is the type of the answer."""
    data, answer = DataFolder(folder), wire.Answer(kind)
    try:
        with wire.connect(data) as connection, connection.makefile("rb") as replies:
            connection.settimeout(timeout)
            connection.sendall(wire.frame(wire.hello(operator)))
            _read(replies).check()
            connection.sendall(wire.frame(request))
            while answer.add(_read(replies)):
                pass
    except (OSError, EOFError) as error:
        raise wire.unreachable(data, error) from None
    return answer.whole


def _read(replies: BinaryIO) -> wire.Reply:
    def exactly(size: int) -> bytes:
        if len(data := replies.read(size)) < size:
            raise EOFError
        return data

    return msgspec.msgpack.decode(exactly(int.from_bytes(exactly(wire.LENGTH_BYTES))), type=wire.Reply)
