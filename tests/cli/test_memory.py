import platform
import subprocess
import sys

import pytest

PROGRAM = """
import psutil
from heliowatch.cli.memory import give_back
kept = [b"x" * 50_000 for _ in range(2000)][9::10]
before = psutil.Process().memory_info().rss
give_back()
print(before - psutil.Process().memory_info().rss)
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="Only glibc is asked.")
def test_the_gaps_between_what_is_in_use_go_back_to_the_system():
    assert 80e6 < int(subprocess.check_output([sys.executable, "-c", PROGRAM])) < 100e6
