"""Losing a client: when it counts as lost, and what is then cancelled."""
