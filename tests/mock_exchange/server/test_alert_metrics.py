from mock_exchange.server.metrics import Metrics


def test_alerts_are_counted_as_raised_and_as_open(venue):
    metrics = Metrics(venue.source)
    for client in ("ALDR-Q1", "BRCH-C1"):
        venue.cmi(client).pipe.drop()
    venue.run("ack 1")
    assert set(metrics.scrape().decode().splitlines()) >= {
        'pitwatch_alerts_total{kind="logoff"} 2.0',
        'pitwatch_alerts_open{kind="logoff"} 1.0',
        'pitwatch_alerts_open{kind="runaway"} 0.0',
    }
