"""Deciding what becomes of an order or a quote. These read the state, and change it only by events."""
