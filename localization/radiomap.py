"""What a survey says about each beacon's signal at each place."""


class RadioMap:
    """Expected RSSI by place and beacon."""
