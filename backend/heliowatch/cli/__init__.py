"""The commands, and the only place where the parts are wired together."""

import os

# Our matrices are small, and OpenBLAS's threads spin between them. It reads this when NumPy is first imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
