import asyncio
import signal

import pytest

from heliowatch.cli.signals import run_until_signal, stopping_on_signals


@pytest.fixture(autouse=True)
def own_handlers():
    before = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)}
    yield before
    for number, handler in before.items():
        signal.signal(number, handler)


def test_work_that_ends_by_itself_leaves_the_handlers_as_they_were(own_handlers):
    with stopping_on_signals():
        run_until_signal(asyncio.sleep(0))
    assert {number: signal.getsignal(number) for number in own_handlers} == own_handlers


def test_a_signal_after_the_work_unwinds_the_block_and_later_ones_are_ignored():
    with stopping_on_signals():
        run_until_signal(asyncio.sleep(0))
        signal.raise_signal(signal.SIGTERM)
        pytest.fail("the block went on")
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_IGN
