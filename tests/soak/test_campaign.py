"""A short campaign passes, and fails once a bug is planted. The margin on deadlines is wide, for a busy machine."""

import pytest

from tests.soak.campaign import Campaign
from tests.soak.faults import FAULTS
from tests.soak.model import Violation

GRACE = 2
SILENT_ABOUT_A_FAILED_WRITE = """
from graphkin_engine.store import store
upsert = store.Store.upsert
def acknowledged_anyway(*arguments):
    try:
        return upsert(*arguments)
    except store.StoreError:
        return store.Written(0, 1)
store.Store.upsert = acknowledged_anyway
"""
SILENT_ABOUT_A_LOST_SHARD = """
from graphkin_coordinator import exchange
exchange.DEADLINE = exchange.UNAVAILABLE = None
exchange.Exchange._raise_unless_deadline = lambda *_: None
"""


def test_a_campaign_with_every_fault_breaks_no_promise(tmp_path):
    campaign = Campaign(1, tmp_path, GRACE)
    campaign.run(30)
    assert campaign.injected.keys() == {kind for kind, _ in FAULTS}
    assert all(campaign.tally.calls[kind, "answered"] for kind in ("ged", "subgraph", "superimposed", "kernel", "edit"))


@pytest.mark.parametrize(
    ("bug", "target", "found"),
    [
        (SILENT_ABOUT_A_FAILED_WRITE, "postgres", "a lost write|a wrong answer"),
        (SILENT_ABOUT_A_LOST_SHARD, None, "a wrong answer"),
    ],
    ids=["a failed write is acknowledged", "a lost shard goes unreported"],
)
def test_a_bug_that_shows_only_under_faults_is_found(tmp_path, bug, target, found):
    with pytest.raises(Violation, match=found):
        Campaign(2, tmp_path, GRACE, {"coordinator": bug}).run(60, target=target)
