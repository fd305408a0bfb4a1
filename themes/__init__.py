"""Colour themes for the console."""
