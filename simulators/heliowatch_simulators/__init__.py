"""A simulated receiver that is reached the way a real one is."""
