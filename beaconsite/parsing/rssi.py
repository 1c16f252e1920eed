"""Which RSSI values are usable."""

WEAKEST_DBM, STRONGEST_DBM = -127, -2

# What iOS, Flutter and Android report for a beacon that they did not hear.
_NO_SIGNAL = (None, 0, -1, 127)


def rssi_fault(value: object) -> str | None:
    """The reason to reject this value, or None if it is usable."""
    if type(value) is int or type(value) is float:
        if WEAKEST_DBM <= value <= STRONGEST_DBM:
            return None
    elif value is not None:
        return "bad_rssi"
    return "no_signal" if value in _NO_SIGNAL else "bad_rssi"
