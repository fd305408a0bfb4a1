"""Prices, trades, halts and the listed series, for any protocol. Start with `feed.py`."""
