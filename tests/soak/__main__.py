"""A seeded campaign of faults on a real cluster, with every answer checked against a model."""

import argparse
import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from tests.soak.campaign import Campaign
from tests.soak.model import Violation


def report(campaign, seconds):
    calls = campaign.tally.calls
    print(f"\n{campaign.injected.total():,} faults and {campaign.audits:,} audits in {seconds / 60:.1f} minutes")
    print(", ".join(f"{kind} {count}" for kind, count in campaign.injected.most_common()))
    for kind in sorted({kind for kind, _ in calls}):
        counts = (f"{calls[kind, outcome]:,} {outcome}" for outcome in ("answered", "incomplete", "refused"))
        print(f"{kind}: {', '.join(counts)}")
    for state, lateness in campaign.tally.lateness.items():
        if late := [each for each in lateness if each > 0]:
            figures = f"a median of {np.median(late):.3f} s, and at most {max(late):.3f} s"
            figures += f"; {sum(each > 0.2 for each in late)} by over 0.2 s"
            print(f"{len(late):,} searches through a {state} coordinator ended after their deadline, by {figures}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--grace", type=float, default=0.5, help="seconds past a deadline, waiting for a core included")
    given = parser.parse_args()
    sys.setswitchinterval(0.0005)  # the callers and the proxies share this process, and each wait counts as lateness
    folder, started = Path(tempfile.mkdtemp(prefix="graphkin-soak-")), time.monotonic()
    campaign = Campaign(given.seed, folder, given.grace)
    try:
        campaign.run(given.faults, lambda done, faults: print(done, ", ".join(map(" ".join, faults)), flush=True))
    except Violation as violation:
        sys.exit(f"FAILED: {violation}\nThe servers' logs are in {folder}")
    finally:
        report(campaign, time.monotonic() - started)
    shutil.rmtree(folder)
    print("No promise was broken.")


main()
