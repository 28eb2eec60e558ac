"""The receiver's health: flux maps, tube temperatures and margins."""
