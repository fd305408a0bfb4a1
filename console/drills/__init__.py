"""Scripted exercises, and the certification of a firm's own client."""
