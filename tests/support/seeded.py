from hypothesis import HealthCheck, Phase, settings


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
