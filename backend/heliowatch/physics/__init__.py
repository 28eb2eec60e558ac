"""Pure NumPy models, in SI units and kelvin."""
