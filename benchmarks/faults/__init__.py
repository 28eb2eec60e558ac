"""The fault campaign: real processes and real servers on loopback, broken in mid-stream."""
