"""Between a client's bytes and the engine's commands and events."""
