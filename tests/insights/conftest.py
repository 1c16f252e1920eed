import pytest
from django.contrib.auth.models import User
from django.test import Client

from beaconsite.venues.models import Member


@pytest.fixture
def staff(shop):
    user = User.objects.create_user("staff")
    Member.objects.create(venue=shop.venue, user=user, role="staff")
    client = Client()
    client.force_login(user)
    return client
