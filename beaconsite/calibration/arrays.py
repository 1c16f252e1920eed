"""Named arrays as bytes: a NumPy .npz archive with a format version, and never a pickle."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np

_VERSION_KEY = "stored_format"


def pack(version: int, arrays: Mapping[str, Any]) -> bytes:
    file = io.BytesIO()
    np.savez_compressed(file, allow_pickle=False, **{_VERSION_KEY: version, **arrays})
    return file.getvalue()


def unpack(version: int, data: bytes) -> dict[str, np.ndarray]:
    with np.load(io.BytesIO(data), allow_pickle=False) as archive:
        arrays = dict(archive)
    if (stored := int(arrays.pop(_VERSION_KEY))) != version:
        raise ValueError(f"This data is in format {stored}, which needs a newer Beaconsite.")
    return arrays
