"""CMi and CMi 2, as one JSON object a line."""
