"""A runaway's episode follows its alert, and each block, halt and logoff as it happens."""

from msgspec.structs import replace

from mock_exchange.alerts.sending import hold_on
from mock_exchange.basics.units import SECOND
from mock_exchange.engine import events
from mock_exchange.engine.account import Account
from mock_exchange.engine.records.alerts import Alert
from mock_exchange.engine.records.incidents import Episode, Incident, Stop
from mock_exchange.incidents.filing import Filing

TOGETHER = 10 * SECOND  # a firm's clients that run away within this of each other have one fault


class Runaways:
    def __init__(self, filing: Filing) -> None:
        self._filing = filing
        self._state = filing.state
        self._incidents = filing.incidents
        # By client: what had stopped a runaway that has just been let go, in case it had ended after all.
        self._lifted: dict[str, Stop] = {}

    def running(self, client: str) -> Episode | None:
        """A client's runaway episode, for as long as it goes on sending, even into a block."""
        episode = self._incidents.latest("runaway", client)
        return episode if episode and episode.ended is None else None

    def running_at(self, client: str, time: int) -> Episode | None:
        """A client's latest runaway episode, unless it had ended before then."""
        episode = self._incidents.latest("runaway", client)
        return episode if episode and (episode.ended is None or episode.ended >= time) else None

    def alerted(self, event: events.Alerted) -> Incident | None:
        """Returns the incident, if this starts an episode."""
        alert = event.alert
        assert alert.client is not None
        if episode := self.running(alert.client):
            self.judge(self._filing.with_alerts(episode, "runaway", "rejects"), sampled=True)
        elif alert.ongoing and (event.change != "updated" or not alert.stopped):  # or else it has been closed
            return self._open(alert, event.seq)
        return None

    def judge(self, episode: Episode, *, sampled: bool = False) -> None:
        """`sampled` says that its alert has just been brought up to date, and overrules a block."""
        state, client = self._state, episode.subject
        account, alert = state.accounts.get(client), state.alerts.current.get(("runaway", client))
        hold = account and hold_on(state, account)
        if account and not account.logged_on and not hold:
            hold = Stop(state.now, "logoff")
        if hold:
            hold = replace(hold, time=max(hold.time, episode.began))
        stop, back = episode.stop, episode.back
        if sampled and (lifted := self._lifted.pop(client, None)):
            stop = stop or lifted
        if episode.ended is not None or not (account and alert and alert.ongoing):
            episode, stop = self._filing.ended(episode), stop or hold or Stop(state.now, "itself")
        elif sampled and alert.stopped:
            stop = (stop if back is None else hold or stop) or hold or Stop(state.now, "rejects")
        elif sampled:
            stop = None
        elif hold and (stop is None or back is not None):
            stop = hold
        elif stop and not hold and stop.how != "rejects" and self._is_still_sending(account, alert):
            self._lifted[client], stop = stop, None
        is_held = hold or (stop and stop.how == "rejects" and episode.ended is None)
        if stop is None or (is_held and (back is None or episode.ended is None)):
            back = None
        elif back is None:
            back = state.now
        self._filing.update(replace(episode, stop=stop, back=back))

    def _is_still_sending(self, account: Account, alert: Alert) -> bool:
        """Whether it is still sending at half its pace or more, into the block that has just been lifted."""
        activity = account.status.activity
        sent = activity.since(self._state.now - 2 * SECOND).orders
        return activity.last_was_rejected and sent > max(1, float(alert.figures["rate"]) / 2)

    def _open(self, alert: Alert, seq: int) -> Incident | None:
        client = alert.subject
        account = self._state.accounts.get(client)
        marks = account.status.activity.marks_from(int(alert.figures["since"]) * SECOND) if account else []
        if not marks:
            return None
        onset = marks[0][0]
        began, before = onset.time + onset.delay, onset.totals.cost
        earlier = self._incidents.latest("runaway", client)
        if earlier and earlier.ended is not None and earlier.ended >= began:  # no trade may count twice
            began, before = earlier.ended + 1, earlier.before.plus(earlier.cost)
        episode = Episode(
            seq, "runaway", client, began, alert.updated, alert.firm, alert.efids, client, seq, before=before
        )
        incident = self._incidents.of_episode(earlier.id) if earlier else self._of_a_colleague(episode)
        episode = self._filing.with_alerts(episode, "runaway", "rejects")
        incident = self._filing.file(episode, "runaway", incident.subject if incident else client)
        self.judge(episode, sampled=True)
        return incident

    def _of_a_colleague(self, episode: Episode) -> Incident | None:
        firm = self._state.firms[episode.firm or ""]
        for other in map(self._incidents.episode, self._incidents.unsettled(firm.efids)):
            if other and other.trouble == "runaway" and abs(other.began - episode.began) <= TOGETHER:
                return self._incidents.of_episode(other.id)
        return None
