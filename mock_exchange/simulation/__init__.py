"""Fictional firms that trade on a venue as ordinary clients, in a process of their own.

The exchange's process decides who they are (`venues.py`) and what they trade (`chains.py`), and tells them on
the lifeline (`briefing.py`). Everything else reaches them as it would reach anyone: over their own sockets.
"""
