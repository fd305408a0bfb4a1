"""Cboe's own FIX, for a client with `fix_dialect = "cboe"`: how it differs from a standard session."""
