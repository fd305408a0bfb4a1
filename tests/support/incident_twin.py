"""A journal's blocks, halts, logons and trades, kept naively, and what an incident may say beside them."""

from collections import defaultdict

from mock_exchange.engine import events


class Held:
    def __init__(self, what, event):
        self.what = what  # a block, or an underlying that is halted
        self.set_by = [event]
        self.lifted = None


class IncidentTwin:
    def __init__(self):
        self.holds = []  # every one that there has been
        self.logged_on = set()
        self.logons = defaultdict(list)
        self.losses = []  # logoffs that were no client's own wish, nor a restart
        self.accepted = defaultdict(list)
        self.trades = []

    @property
    def in_force(self):
        return [each for each in self.holds if not each.lifted]

    def enter(self, event):
        match event:
            case events.Killed(blocks=blocks):
                for block in blocks:
                    self._set(block, event)
            case events.Blocked(block) | events.Tripped(block):
                self._set(block, event)
            case events.Halted(underlying):
                self._set(underlying, event)
            case events.Lifted(blocks=blocks):
                for block in blocks:
                    self._find(block).lifted = event
            case events.Resumed(underlying):
                self._find(underlying).lifted = event
            case events.LoggedOn(client):
                self.logged_on.add(client)
                self.logons[client].append(event.seq)
            case events.LoggedOff(client, cause):
                self.logged_on.discard(client)
                self.losses += [event] * (cause not in ("logout", "exchange restart", "reload"))
            case events.Accepted(order):
                self.accepted[order.client].append(event.time)
            case events.Traded():
                self.trades.append(event)

    def is_lifted(self, seq):
        """Whether all that this event set has been lifted since."""
        return all(each.lifted for each in self.holds if seq in (event.seq for event in each.set_by))

    def cost(self, episodes):
        """Trades, contracts, turnover and loss."""
        sides = [
            (trade, order)
            for each in episodes
            for trade in self.trades
            for order in (trade.incoming, trade.resting)
            if (order.client == each.client if each.client else order.efid in each.efids)
            if each.began + (each.trouble == "link") <= trade.time <= (each.ended or trade.time)
        ]
        priced = [(trade, order) for trade, order in sides if trade.bid and trade.ask]
        loss = sum(
            (trade.price - (trade.bid + trade.ask) / 2) * trade.quantity * (1 if order.side == "buy" else -1)
            for trade, order in priced
        )
        contracts = sum(trade.quantity for trade, _ in sides)
        turnover = sum(trade.quantity * trade.price for trade, _ in sides)
        return len(sides), contracts, turnover, round(loss) if priced or not sides else None

    def check(self, state):
        for incident in state.incidents.open.values():
            harming = [each for each in incident.episodes.values() if each.stop is None]
            assert incident.state == ("active" if harming else "contained")
            for episode in incident.episodes.values():
                getattr(self, f"_check_{episode.trouble}", lambda *_: None)(episode, state)
        for alert in state.alerts.current.values():
            if alert.kind == "runaway" and alert.ongoing and not alert.stopped and not alert.acknowledged:
                assert state.incidents.of_alert(alert.id), "a runaway without an incident"

    def _check_link(self, episode, state):
        if episode.stop is None:
            assert episode.client in self.logged_on, "it is active, and its client has gone"
        elif episode.event:
            is_back = any(seq > episode.event for seq in self.logons[episode.client])
            assert (episode.back is not None) == is_back

    def _check_trip(self, episode, state):
        assert (episode.back is not None) == self.is_lifted(episode.event)

    def _check_runaway(self, episode, state):
        stop, account = episode.stop, state.accounts[episode.client]
        if stop is None:
            assert episode.client in self.logged_on, "it is active, and its client has gone"
            whole = [each.what for each in self.in_force if _covers_all_of(each.what, account.client)]
            assert not whole or account.order_count + account.quote_count, "it is active, and can do nothing"
        elif stop.how in ("block", "halt"):
            set_at = [event.time for each in self.holds for event in each.set_by]
            assert stop.time in set_at or (stop.time == episode.began and min(set_at) < stop.time)
            if episode.back is None:
                assert self.in_force or episode.client not in self.logged_on, "it is held, by nothing"

    def _set(self, what, event):
        if held := self._find(what):
            held.set_by.append(event)
        else:
            self.holds.append(Held(what, event))

    def _find(self, what):
        def key(each):
            return each if isinstance(each, str) else each.key

        return next((each for each in self.in_force if key(each.what) == key(what)), None)


def _covers_all_of(what, client):
    if isinstance(what, str) or what.pattern or what.spares:
        return False
    scope = what.scope
    return client.efid in scope.efids and not (scope.underlying or scope.client or scope.side or scope.only)
