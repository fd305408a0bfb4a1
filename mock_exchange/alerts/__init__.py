"""Noticing trouble. An alert calls a person, and never acts by itself."""
