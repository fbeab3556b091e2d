"""What must not change a verdict. benchmarks/verdicts.py tries many more cases."""

from dataclasses import replace

import pytest

from support.verdicts import Case, disagreements, draw


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_no_verdict_depends_on_how_the_case_is_put(seed):
    found = disagreements(draw(seed))
    assert found == dict.fromkeys(found)


def test_a_longer_delay_never_makes_the_upset_smaller():
    jam = Case("king-air-200", {}, ({"stuck": "aileron", "angle": 3, "at": 5},), 0)
    peaks = [replace(jam, delay=delay).fly().outputs["peak_bank_error"] for delay in (0, 0.5, 1)]
    assert peaks[0] < peaks[1] < peaks[2]
