"""Judging incidents: which troubles share a cause, and whether the harm goes on. It never acts on them."""
