"""The closed loop for a long time, under every kind of fault at once."""

import pytest

from dadta.bench.endurance import endure
from dadta.decode.decoder import NO_DECISION
from dadta.record.reader import Record
from dadta.session.journal import Journal


@pytest.mark.parametrize(
    ("hours", "fault_every_s"), [(0.12, 60), pytest.param(24, 300, marks=pytest.mark.slow)]
)
@pytest.mark.timeout(3600)
@pytest.mark.medium
def test_nothing_is_lost_and_the_trials_go_on(tmp_path, hours, fault_every_s):
    account = endure(tmp_path, hours, fault_every_s=fault_every_s)
    assert (account.lost, account.doubled, account.samples_lost) == (0, 0, 0)
    assert len(account.faults) == 4
    assert min(account.faults.values()) >= 2
    with Record(account.record) as record:
        assert record.value("PRAGMA integrity_check") == "ok"
        assert record.gaps == account.faults["reset"]
        finished = [result for result in record.results() if result.finished]
    assert [result.number for result in finished] == list(range(account.trials))
    assert account.trials > 90 * hours
    decided = [result for result in finished if result.decision != NO_DECISION]
    assert sum(result.decision == result.cue for result in decided) > 0.6 * len(decided) > 0


def test_the_account_shows_an_event_that_the_host_drops(tmp_path, monkeypatch):
    keep, dropped = Journal.event, []

    def leaky(journal, event, *more):
        if event.kind == "press" and not dropped:
            dropped.append(event)
        else:
            keep(journal, event, *more)

    monkeypatch.setattr(Journal, "event", leaky)
    assert endure(tmp_path, 0.005).lost == 2  # on the wires, and in the sequence numbers
