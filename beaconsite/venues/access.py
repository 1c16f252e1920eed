"""Who may do what in a venue."""

from django.contrib.auth.models import User
from django.db.models import QuerySet

from beaconsite.venues.models import ApiToken, Member, Role, Venue


def role_of(caller: object, venue: Venue) -> Role | None:
    """A superuser owns the installation, and is an admin of every venue."""
    if isinstance(caller, ApiToken):
        return Role(caller.role) if caller.venue_id == venue.pk else None
    if not isinstance(caller, User) or not caller.is_active:
        return None
    if caller.is_superuser:
        return Role.ADMIN
    member = Member.objects.filter(venue=venue, user=caller).first()
    return Role(member.role) if member else None


def venues_of(caller: object) -> QuerySet[Venue]:
    if isinstance(caller, ApiToken):
        return Venue.objects.filter(pk=caller.venue_id)
    if isinstance(caller, User):
        return Venue.objects.all() if caller.is_superuser else Venue.objects.filter(members__user=caller)
    return Venue.objects.none()
