"""The operations console, its command line and its SSH server."""
