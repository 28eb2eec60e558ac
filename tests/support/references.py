"""Reference values for HPMS-II, computed apart from this code base from the model and the uncertainties of
Fernandez-Torrijos et al. 2022, with uniform flux, h = 8.5 W/m2K, air at 10 degC and a 2 mm wall. GTC propagated the
uncertainties."""

from typing import NamedTuple


class Row(NamedTuple):
    t_in_c: float
    t_out_c: float
    flux_kw_m2: float
    flow_kg_s: float
    loss_kw: float
    efficiency: float
    wall_c: float
    film_c: float


COLD = [
    Row(290, 340, 210, 3.191, 14.11, 0.8784, 397, 385),
    Row(290, 340, 280, 4.311, 14.61, 0.8900, 403, 387),
    Row(290, 340, 350, 5.431, 15.08, 0.8970, 409, 389),
    Row(290, 340, 420, 6.552, 15.53, 0.9017, 415, 391),
    Row(290, 340, 500, 7.832, 16.04, 0.9055, 421, 392),
    Row(290, 340, 600, 9.433, 16.66, 0.9088, 428, 394),
]
HOT = [
    Row(550, 590, 200, 3.238, 41.33, 0.7707, 624, 615),
    Row(550, 590, 250, 4.204, 42.04, 0.8004, 629, 616),
    Row(550, 590, 300, 5.170, 42.71, 0.8203, 633, 617),
    Row(550, 590, 350, 6.137, 43.37, 0.8346, 636, 618),
    Row(550, 590, 400, 7.103, 44.01, 0.8453, 640, 619),
]
