"""The desk, and one module for each of its views."""
