"""What the processes of `forking.py` would each have to load, some of it only on first use."""

import gc
import importlib

gc.disable()
for _name in (
    "pytest",  # a child loads its parent's main module again
    "alembic.command",
    "pvlib.solarposition",
    "scipy.interpolate",
    "scipy.ndimage",
    "heliowatch.cli.main",
    "heliowatch.cli.service",
    "heliowatch.cli.web",
    "heliowatch.acquisition.opcua",
    "heliowatch.acquisition.frame_folder",
    "heliowatch.importing.delimited",
    "heliowatch.importing.grid_reader",
    "heliowatch.importing.pixels",
    "heliowatch_simulators.examples",
    "heliowatch_simulators.live",
):
    importlib.import_module(_name)
importlib.import_module("heliowatch.plant.loading").load_example("hpms2")
gc.freeze()
gc.enable()
