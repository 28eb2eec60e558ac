"""Every comparison with a reference. The first line of each one's docstring is its heading."""

from benchmarks.validation import hpms2, properties, solar_two, trough

COMPARISONS = (
    properties.fluids,
    properties.convection_coefficients,
    properties.tube_walls,
    hpms2.receiver_model,
    hpms2.load_slopes,
    hpms2.power_on_method,
    hpms2.semi_analytical_method,
    solar_two.measured_tests,
    solar_two.against_sam,
    solar_two.against_the_thesis,
    trough.worked_example,
)
