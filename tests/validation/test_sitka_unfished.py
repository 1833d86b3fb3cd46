"""Sitka's unfished biomass, from a scenario."""

from tests.support import agency
from validation.reports import sitka_unfished


def test_it_is_the_published_one():
    agency("sitka-unfished")
    assert [row.cells() for row in sitka_unfished.rows() if not row.agrees] == []
