"""Recordings as the files that an engineer would bring."""

import io

import numpy as np
import pandas as pd

from heliowatch.clock import to_datetime


def csv_bytes(time, columns, stamp="%Y-%m-%dT%H:%M:%SZ", **options):
    table = pd.DataFrame({"time": [f"{to_datetime(moment):{stamp}}" for moment in time], **columns})
    return table.to_csv(index=False, **options).encode()


def frame_files(frames):
    """By name, as .npy."""
    files = {}
    for time, pixels_c in frames.items():
        np.save(content := io.BytesIO(), pixels_c)
        files[f"{to_datetime(time):%Y%m%dT%H%M%SZ}.npy"] = content.getvalue()
    return files
