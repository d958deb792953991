"""A seeded sample of the campaign in tests/mutation.py."""

import signal

import pytest

import mutation
from honest import HONEST

pytestmark = pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="hangs are caught with a timer signal")


def test_mutants_of_hand_made_certificates(tmp_path):
    assert mutation.campaign(mutation.hand_made(), 600, 1, tmp_path)["a rule failed"] > 150


def test_mutants_of_the_solvers_certificates(tmp_path):
    assert mutation.campaign(list(mutation.solver_made(tmp_path)), 200, 1, tmp_path)["a rule failed"] > 50


def test_the_campaign_notices_an_acceptance(tmp_path):
    with pytest.raises(AssertionError, match="was accepted"):
        mutation.campaign([(HONEST["natural"][0], -1000)], 100, 1, tmp_path)
