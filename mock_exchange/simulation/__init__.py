"""Fictional firms that trade on the demo venue, as ordinary clients."""
