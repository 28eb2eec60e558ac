from heliowatch.acquisition.freshness import Freshness
from tests.support.recordings import T0


def test_a_reading_follows_the_last_but_not_into_the_future_of_a_clock_that_was_put_back(plant):
    freshness = Freshness(plant.tags, use_source_clock=True, max_skew_s=5)
    stamps_and_arrivals = [(T0 + 4, T0), (T0 - 3, T0 + 1), (None, T0 + 86_400), (None, T0 + 2)]
    times = [freshness.sample("flow", n, *each).time for n, each in enumerate(stamps_and_arrivals)]
    assert times == [T0 + 4, T0 + 4.001, T0 + 86_400, T0 + 2]
