"""The record of everything that happened, and the way back from it."""
