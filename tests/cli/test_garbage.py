import subprocess
import sys

PROGRAM = """
import gc
from heliowatch.cli.garbage import spare_start_and_exit
usual = gc.get_threshold()
spare_start_and_exit()
print(gc.get_threshold() == usual)
gc.collect()
print(gc.get_threshold() == usual, gc.callbacks)
"""


def test_a_long_running_program_gets_the_usual_collector_back():
    assert subprocess.check_output([sys.executable, "-c", PROGRAM], text=True) == "False\nTrue []\n"
