"""Words that the exchange and its operators share. Kept apart, so that a shell verb need load no engine."""

from typing import Literal

ClientState = Literal["offline", "live", "late", "logged-off"]
BlockKind = Literal["kill-switch", "block", "risk-monitor", "duplicate", "lockout"]
Severity = Literal["critical", "major", "minor"]  # of an alert, worst first
Level = Literal["info", "warning", "alert"]  # of an entry on the audit trail
# Of an incident. Its kinds are worst first.
IncidentKind = Literal["runaway", "halt", "server", "firm", "logoff", "trip", "client-reject", "block"]
Stage = Literal["active", "contained", "closed"]
StoppedBy = Literal["block", "halt", "logoff", "rejects", "itself"]
