"""Reaching the console and the verbs from another machine."""
