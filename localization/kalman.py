"""The paper's Kalman filter on one beacon's RSSI."""

from localization.options import KalmanConstants


class RssiKalman:
    """The state is x = [rssi, rate], with F = [[1, step], [0, 1]] and H = [1, 0].

    The 2 × 2 algebra is written out, because NumPy's overhead would be most of the cost at this size.
    """

    __slots__ = ("_constants", "_p00", "_p01", "_p11", "_rate", "_rssi")

    def __init__(self, constants: KalmanConstants, first_rssi: float) -> None:
        self._constants = constants
        self._rssi, self._rate = first_rssi, 0.0
        self._p00, self._p01, self._p11 = constants.initial_variance, 0.0, constants.initial_variance

    def update(self, measured: float) -> float:
        """Predict one step, take in a measurement, and return the smoothed RSSI."""
        step, q, r = self._constants.step, self._constants.process_noise, self._constants.measurement_noise

        predicted = self._rssi + step * self._rate  # x = Fx
        p00 = self._p00 + 2 * step * self._p01 + step * step * self._p11 + q  # P = FPF' + Q
        p01 = self._p01 + step * self._p11
        p11 = self._p11 + q

        k0, k1 = p00 / (p00 + r), p01 / (p00 + r)  # K = PH' / (HPH' + R)
        innovation = measured - predicted
        self._rssi, self._rate = predicted + k0 * innovation, self._rate + k1 * innovation  # x = x + K(z - Hx)
        self._p00, self._p01, self._p11 = (1 - k0) * p00, (1 - k0) * p01, p11 - k1 * p01  # P = (I - KH)P
        return self._rssi
