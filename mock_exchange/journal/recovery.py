"""From the journal back to a state."""

from mock_exchange.config.model import Config
from mock_exchange.engine.events import Configured, Event
from mock_exchange.engine.state import State
from mock_exchange.journal import snapshot
from mock_exchange.journal.store import Journal


def recover(journal: Journal) -> State:
    state = state_at(journal, last_snapshot(journal))
    journal.bytes_written = 0  # counts on from the snapshot, so that restarts never put off the next one
    for event in journal.events_after(state.seq):
        reapply(state, event)
    return state


def last_file(journal: Journal) -> Config | None:
    """The configuration file that the exchange last started with, or reloaded."""
    seq = last_snapshot(journal)
    file = snapshot.read_head(journal, seq).file if seq else None
    for event in journal.events_after(seq):
        if isinstance(event, Configured):
            file = event.file
    return file


def last_snapshot(journal: Journal) -> int:
    return journal.value("SELECT max(seq) FROM snapshots WHERE part = 0") or 0


def state_at(journal: Journal, snapshot_seq: int | None) -> State:
    return snapshot.restore(journal, snapshot_seq) if snapshot_seq else State()


def reapply(state: State, event: Event) -> None:
    """The past is applied, never decided again: whatever tripped then has an event of its own."""
    state.apply(event)
    state.trips_due.clear()
