from django.db import models

from beaconsite.venues.models import Venue


class RunningTotal(models.Model):
    """What a venue had counted of one subject, from the beginning to the end of a day in its own time zone.

    Any span of days is the difference of two rows. No key names a device, so these outlive retention and erasure.
    """

    venue = models.ForeignKey(Venue, models.CASCADE, related_name="+", db_index=False)
    subject = models.CharField(max_length=40)
    day = models.DateField()
    counts = models.JSONField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["venue", "subject", "day"], name="unique_running_total")]

    def __str__(self) -> str:
        return f"{self.subject} until {self.day}"


class PositionCursor(models.Model):
    """How far the stored positions have been counted. There is one row."""

    last = models.BigIntegerField(default=0)
    # Ids below `last` that had no row yet, as [first, last, Unix time when they were first missed].
    gaps = models.JSONField(default=list)
    steps = models.BigIntegerField(default=0)

    def __str__(self) -> str:
        return f"positions until {self.last}"


class EventCursor(models.Model):
    """How far a venue's events have been counted. They commit in order, so there are no gaps to remember."""

    venue = models.OneToOneField(Venue, models.CASCADE, primary_key=True, related_name="+")
    last = models.BigIntegerField(default=0)

    def __str__(self) -> str:
        return f"events until {self.last}"
