import pytest

from herring_common.seasons import fleet_seasons, in_turn, just_before, share_gone
from herring_common.tables import KeyProblem
from mse.inputs.data import Fleet


def fleets(*seasons):
    return [Fleet(name=f"fleet {at}", season=season) for at, season in enumerate(seasons)]


def test_shares_of_mortality_run_back_to_back_and_end_at_spawning():
    listed = [Fleet(name=name, mortality_share=share) for name, share in {"a": 0.6, "b": 0.05, "c": 0}.items()]
    assert fleet_seasons(listed, 0.75) == ((0.1, 0.7), (0.7, 0.75), (0.75, 0.75))
    with pytest.raises(KeyProblem, match="more than the `spawning_time`"):
        fleet_seasons(listed, 0.5)


def test_a_shared_season_is_fished_together_and_pulses_in_the_listed_order():
    seasons = [(0.5, 0.5), (0.5, 1), (0, 0.5), (0.5, 0.5), (0, 0.5), just_before(0.25), just_before(0.25)]
    assert in_turn(seasons[:5]) == ((2, 4), (0,), (3,), (1,))
    assert in_turn(seasons[5:]) == ((0, 1),)


@pytest.mark.parametrize("other", [(0.4, 0.9), (0.3, 0.3), (0.2, 0.5)])
def test_any_other_overlap_is_refused(other):
    with pytest.raises(KeyProblem, match=r'"fleet 1".*overlaps that of "fleet 0"'):
        fleet_seasons(fleets((0.2, 0.6), other), 1)


def test_a_pulse_comes_before_a_survey_at_its_moment():
    assert [share_gone((0.5, 0.5), time) for time in (0.49, 0.5)] == [0, 1]
    assert [share_gone((0.2, 0.6), time) for time in (0, 0.3, 1)] == pytest.approx([0, 0.25, 1])
