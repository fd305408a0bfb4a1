"""The places that a replay marks and jumps to: each runaway, logoff, kill, block, trip and halt."""

from typing import NamedTuple

from mock_exchange.journal import audit
from mock_exchange.journal.audit import Entry
from mock_exchange.journal.store import Journal


class Bookmark(NamedTuple):
    seq: int  # where to stop: after the alert that it raised, if it raised one
    entry: Entry
    client: str | None  # the one most concerned


def bookmarks(journal: Journal, after: int, up_to: int) -> list[Bookmark]:
    """A kill names only an EFID. Its client is the last of that EFID's in trouble, or one that lost by it."""
    found: dict[object, Bookmark] = {}  # by its entry's number
    last_seen: dict[str, str] = {}  # a client, by EFID
    troubled: dict[str, str] = {}
    for entry, _ in audit.read(journal, after, up_to):
        efid = next(iter(entry.efids), "")
        if entry.is_echo:
            if cause := found.get(entry.facts.get("event")):
                found[cause.entry.seq] = cause._replace(seq=entry.seq)
        elif entry.level == "alert":
            suspect = troubled.get(efid) if entry.kind != "trip" else None
            client = entry.client or suspect or next(iter(entry.clients), last_seen.get(efid))
            found[entry.seq] = Bookmark(entry.seq, entry, client)
        if entry.client:
            (troubled if entry.level == "alert" else last_seen)[efid] = entry.client
    return sorted(found.values(), key=lambda bookmark: bookmark.seq)
