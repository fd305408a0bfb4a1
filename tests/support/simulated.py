"""What tests of the simulated firms share."""


def mishaps(exchange, *kinds):
    """The texts of such events. A BOE maker may meet a rival's older quote as prices move, which is none."""
    texts = [event.text for event in exchange.events() if event.kind in kinds]
    return [text for text in texts if not text.startswith("quote rejected: may-not-remove")]
