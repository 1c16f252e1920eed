"""Made-up walkers and radio, for demos, load tests and experiments."""

from localization.simulator.radio import Handset, Radio
from localization.simulator.survey import simulate_survey
from localization.simulator.walker import Walker

__all__ = ["Handset", "Radio", "Walker", "simulate_survey"]
