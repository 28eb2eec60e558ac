"""Runs `heliowatch` in a process of its own, forked from one that has loaded the libraries once for all."""

import gc
import importlib
import io
import multiprocessing
import os
import sys
import tempfile

from heliowatch.cli.main import main
from heliowatch.plant.loading import load_example

for _slow in ("cli.service", "cli.web", "acquisition.opcua", "acquisition.frame_folder"):
    importlib.import_module(f"heliowatch.{_slow}")
load_example("hpms2")

_CONTEXT = multiprocessing.get_context("forkserver")
# Each child loads the main module of its parent again, and that is pytest's.
_CONTEXT.set_forkserver_preload(["pytest", __name__])


def _run(arguments, folder, environment, typed, log):
    gc.freeze()
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    tempfile.tempdir = None
    with log.open("a") as file:
        for stream in (1, 2):
            os.dup2(file.fileno(), stream)
    sys.stdin, sys.argv = io.StringIO(typed), ["heliowatch", *arguments]
    main()


def forked(arguments, folder, environment, log, typed=""):
    process = _CONTEXT.Process(target=_run, args=(arguments, folder, environment, typed, log))
    process.start()
    return process
