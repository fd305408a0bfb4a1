"""The venue's configuration: its records, and how a file becomes them."""
