"""Following one client's messages. The exchange keeps only the latest, so a busy client can outrun this."""

from console.drills.drill_session import DrillSession
from mock_exchange.control import verbs
from mock_exchange.control.views import ClientDetail, Message

_REQUESTS = ("TestRequest", "heartbeat_request")
_RESPONSES = ("Heartbeat", "heartbeat_response")


class MessageLog:
    def __init__(self, session: DrillSession, client: str) -> None:
        self.messages: list[Message] = []
        self.complete = True  # none went by unseen
        self._ask = session.ask
        self._question = verbs.Client(client=client)
        self._latest: list[Message] = []

    async def start(self) -> ClientDetail:
        """Forget what has passed so far."""
        detail = await self.look()
        self.messages, self.complete = [], True
        return detail

    async def look(self) -> ClientDetail:
        detail = await self._ask(self._question)
        before, now = self._latest, detail.messages
        overlap = next((n for n in range(len(before), 0, -1) if before[-n:] == now[:n]), 0)
        self.complete &= bool(overlap) or not before
        self.messages += now[overlap:]
        self._latest = now
        return detail

    def sent(self, name: str) -> dict[str, str] | None:
        """The fields of the client's latest message of this name."""
        return next((dict(m.fields) for m in reversed(self.messages) if m.inbound and m.name == name), None)

    def round_trip(self) -> float | None:
        """From the first heartbeat request to the response that names it, in seconds."""
        request = next((m for m in self.messages if not m.inbound and m.name in _REQUESTS), None)
        for message in self.messages:
            if request and message.inbound and message.name in _RESPONSES and _id(message) == _id(request):
                return (message.time - request.time).total_seconds()
        return None


def _id(message: Message) -> str | None:
    fields = dict(message.fields)
    return fields.get("TestReqID") or fields.get("id")
