from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"
SITES = SHARED / "sites"

needs_recordings = pytest.mark.skipif(not SITES.is_dir(), reason="the real recordings are not at ../shared/sites")
