"""What a venue can choose about positioning. Importing this loads neither SciPy nor Shapely."""

from dataclasses import dataclass

ALGORITHMS = ("pf", "kfpf", "kfpf-map", "centroid")


@dataclass(frozen=True)
class KalmanConstants:
    """The RSSI filter of `skf` and `kfpf`. The defaults are the paper's; variances are in dB²."""

    step: float = 0.2
    initial_variance: float = 100.0
    process_noise: float = 0.001
    measurement_noise: float = 0.10

    def __post_init__(self) -> None:
        if not (self.step >= 0 and self.initial_variance >= 0 and self.process_noise >= 0):
            raise ValueError("The Kalman step, initial variance and process noise must be 0 or more.")
        if not self.measurement_noise > 0:
            raise ValueError("The Kalman measurement noise must be above 0.")


@dataclass(frozen=True)
class Options:
    """`dimensions` is 3 to estimate the phone's height too."""

    algorithm: str = "kfpf-map"
    particles: int = 1000
    dimensions: int = 2
    kalman: KalmanConstants = KalmanConstants()

    def __post_init__(self) -> None:
        if self.algorithm not in ALGORITHMS:
            raise ValueError(f"Unknown algorithm {self.algorithm!r}. Choose one of {', '.join(ALGORITHMS)}.")
        if self.particles < 1:
            raise ValueError(f"The number of particles must be 1 or more, not {self.particles}.")
        if self.dimensions not in (2, 3):
            raise ValueError(f"Dimensions must be 2 or 3, not {self.dimensions}.")
