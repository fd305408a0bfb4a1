"""The exchange as a process: sockets, signals and children."""
