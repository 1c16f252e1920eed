"""Sign-in links that work once."""

from datetime import timedelta

from django.contrib.auth.hashers import UNUSABLE_PASSWORD_PREFIX
from django.contrib.auth.models import User
from django.utils import timezone

from beaconsite.venues import tokens
from beaconsite.venues.models import LoginLink

_LIFETIME = timedelta(hours=24)


def has_account() -> bool:
    """Whether anyone can log in with a password. The demo's user cannot."""
    return User.objects.exclude(password__startswith=UNUSABLE_PASSWORD_PREFIX).exists()


def create_link(user: User | None) -> str:
    """The path of a new link. It replaces the user's earlier ones."""
    token = tokens.new_token()
    LoginLink.objects.filter(user=user).delete()
    LoginLink.objects.create(digest=tokens.digest(token), user=user, expires_at=timezone.now() + _LIFETIME)
    return f"/welcome/{token}"


def find_link(token: str) -> LoginLink | None:
    return LoginLink.objects.filter(digest=tokens.digest(token), expires_at__gt=timezone.now()).first()


def use_link(link: LoginLink) -> bool:
    """True for the one caller that gets to use it."""
    return LoginLink.objects.filter(pk=link.pk).delete()[0] == 1
