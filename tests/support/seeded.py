from hypothesis import HealthCheck, Phase, settings
from hypothesis.internal.conjecture import providers

# Hypothesis also draws from the literals of whatever modules are loaded, which depends on the tests that ran before.
assert callable(providers._get_local_constants)
providers._get_local_constants = lambda: providers._local_constants


def seeded(examples):
    """The same examples on every run and machine, with nothing stored and nothing timed."""
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        phases=[Phase.explicit, Phase.generate, Phase.shrink],
        suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
    )
