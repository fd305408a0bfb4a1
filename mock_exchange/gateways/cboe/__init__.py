"""Cboe's letters and port rules, which its FIX and BOE have in common."""
