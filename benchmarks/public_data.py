"""Where the public data sets are. `docs/evidence/data.md` says what the folder holds."""

import os
from pathlib import Path

DATA = Path(os.environ.get("SENSORPROOF_DATA", Path(__file__).parents[2] / "shared" / "data"))


def is_at_hand(path: Path = DATA) -> bool:
    """If not, says how to supply it."""
    if not path.exists():
        print(f"No public data at {path}; set SENSORPROOF_DATA to its folder.")
    return path.exists()
