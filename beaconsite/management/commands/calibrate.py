import json
from argparse import ArgumentParser
from dataclasses import asdict
from pathlib import Path
from typing import Any

from django.core.management import CommandError

from beaconsite.calibration.files import read_ranging
from beaconsite.management.base import OfflineCommand
from beaconsite.parsing.tables import Source
from localization.pathloss import CalibrationError, fit_path_loss


class Command(OfflineCommand):
    help = "Fit path loss to a file of distance,rssi rows."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)
        parser.add_argument("--json", action="store_true", help="print the fit as JSON")

    def handle(self, *, file: Path, **options: Any) -> None:
        samples, warnings = read_ranging(Source.at(file))
        self.warn(warnings)
        try:
            fit = fit_path_loss(samples.distance, samples.rssi)
        except CalibrationError as error:
            raise CommandError(f"{file}: {error}") from None
        self.warn(fit.warnings)
        if options["json"]:
            self.stdout.write(json.dumps(asdict(fit)))
            return
        self.stdout.write(f"rssi = C − 10·n·log10(d), from {fit.samples:,} samples, with 95% intervals")
        self.stdout.write("n   {:8.4f}  ({:.4f} to {:.4f})".format(fit.exponent, *fit.exponent_ci))
        self.stdout.write("C   {:8.3f}  ({:.2f} to {:.2f}) dBm at 1 m".format(fit.rssi_at_1m, *fit.rssi_at_1m_ci))
        self.stdout.write(f"R²  {fit.r_squared:8.4f}")
