import pytest
from django.contrib.auth.models import User
from django.test import Client

from beaconsite.venues.models import Member

PASSWORD = "three green lamps"


def logged_in(user):
    client = Client()
    client.force_login(user)
    client.user = user
    return client


@pytest.fixture
def member(shop):
    """`member("admin")` is a browser that is logged in as a new member."""

    def add(role, name=None, venue=None):
        user = User.objects.create_user(name or role, password=PASSWORD)
        Member.objects.create(venue=venue or shop.venue, user=user, role=role)
        return logged_in(user)

    return add
