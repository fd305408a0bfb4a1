import time

PATIENCE_SECONDS = 30


def eventually(condition, seconds=PATIENCE_SECONDS):
    """Wait until `condition()` gives something true, and return that."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.02)
    return result
