"""Spots scans that no working radio would give."""

from localization.readings import Scan

_IMPOSSIBLY_STRONG_DBM = -10  # a phone that touches a beacon reads about -20
_NOISE_FLOOR_DBM = -100
_FLAT_BEACONS = 5  # so many never read exactly alike
# Real RSSI moves by a dB or more every few packets, though one close beacon can hold still for a dozen scans.
_FROZEN_SCANS = 10
_FROZEN_VALUES = 30


def is_extreme(scan: Scan) -> bool:
    """Every reading is a placeholder: at the noise floor, or stronger than a beacon can be."""
    rssi = scan.rssi.tolist()
    return all(each <= _NOISE_FLOOR_DBM for each in rssi) or all(each >= _IMPOSSIBLY_STRONG_DBM for each in rssi)


class Repeats:
    """Notices a phone whose scanner keeps handing out the same values."""

    def __init__(self, scans: int = 0, last: tuple[tuple[int, float], ...] = ()) -> None:
        self.scans = scans
        self.last = frozenset(last)

    def is_frozen(self, scan: Scan) -> bool:
        rssi = scan.rssi.tolist()
        values = frozenset(zip(scan.beacons.tolist(), rssi, strict=True))
        self.scans = self.scans + 1 if values == self.last else 1
        self.last = values
        flat = len(values) >= _FLAT_BEACONS and rssi.count(rssi[0]) == len(rssi)
        return flat or (self.scans >= _FROZEN_SCANS and self.scans * len(values) >= _FROZEN_VALUES)
