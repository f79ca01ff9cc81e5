import numpy as np
import pytest

from wearline.models.lifetime.kaplan_meier import kaplan_meier


def test_with_late_entry_it_is_surpyvals():
    import surpyval

    random = np.random.default_rng(0)
    entry = random.uniform(0, 5, 200) * (random.random(200) < 0.7)
    ends, failed = np.ceil(entry + random.exponential(6, 200)), random.random(200) < 0.7
    steps, peer = kaplan_meier(ends, failed, entry), surpyval.KaplanMeier.fit(ends, c=1 - failed, tl=entry)
    assert steps.survival == pytest.approx(peer.sf(steps.ages))
    assert steps.before(steps.ages[:2]).tolist() == [1, steps.survival[0]]
