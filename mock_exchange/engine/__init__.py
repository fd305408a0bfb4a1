"""Commands and the time go in, events come out. Nothing here does I/O."""
