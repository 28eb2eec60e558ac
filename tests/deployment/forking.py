"""Runs `heliowatch` in a process of its own, forked from one that has loaded the libraries once for all."""

import io
import multiprocessing
import os
import sys
import tempfile

from heliowatch.cli.main import main

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["tests.deployment.preloaded"])


def _run(arguments, folder, environment, typed, log):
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
