"""Cboe's Binary Order Entry, version 3, for single-leg options."""
