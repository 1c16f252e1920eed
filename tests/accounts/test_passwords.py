from datetime import timedelta
from urllib.parse import urlsplit

import pytest
from django.contrib.auth.models import User
from django.db.models import F
from django.test import Client
from django.utils import timezone

from beaconsite.accounts import throttle
from beaconsite.accounts.models import LoginAttempt, PasswordReset
from beaconsite.venues import links
from beaconsite.venues.models import Member, Venue
from tests.accounts.conftest import PASSWORD, logged_in

NEW = {"new_password1": "four blue kettles", "new_password2": "four blue kettles"}


def log_in(name, password, address="127.0.0.1"):
    return Client().post("/login", {"username": name, "password": password}, REMOTE_ADDR=address)


def ask_reset(admin, user):
    return admin.post(f"/venues/shop/members/{user.memberships.get(venue__slug='shop').pk}/reset")


def reset_link(admin, user):
    return urlsplit(ask_reset(admin, user).json()["link"]).path


def test_changing_a_password_needs_the_old_one_and_ends_other_logins(member):
    here = member("staff")
    elsewhere = logged_in(here.user)
    assert "not your current password" in here.post("/account", {"old_password": "a guess", **NEW}).text
    assert here.post("/account", {"old_password": PASSWORD, **NEW}).status_code == 302
    assert (here.get("/account").status_code, elsewhere.get("/account").status_code) == (200, 302)
    assert log_in("staff", NEW["new_password1"]).status_code == 302


def test_someone_who_came_by_a_login_link_may_set_one_password_without_the_old(member):
    client = Client()
    client.get(links.create_link(member("staff").user))
    assert client.post("/account", NEW).status_code == 302
    assert "Current password" in client.get("/account").text


def test_a_reset_link_works_once_and_ends_the_old_logins(member):
    staff = member("staff")
    link = reset_link(member("admin"), staff.user)
    assert Client().get(link).status_code == 200
    assert staff.get("/account").status_code == 200
    assert [Client().post(link, NEW).status_code for _ in range(2)] == [302, 410]
    assert staff.get("/account").status_code == 302
    assert [log_in("staff", password).status_code for password in (PASSWORD, NEW["new_password1"])] == [200, 302]


def test_a_reset_link_ends_with_the_next_one_and_after_a_day(member):
    admin, user = member("admin"), member("staff").user
    first, second = reset_link(admin, user), reset_link(admin, user)
    assert [Client().get(link).status_code for link in (first, second)] == [410, 200]
    PasswordReset.objects.update(expires_at=timezone.now())
    assert Client().get(second).status_code == 410


@pytest.mark.parametrize("gain", ["another venue", "the installation"])
def test_a_reset_gives_an_admin_no_access_that_they_lack(member, gain):
    admin, user = member("admin"), member("staff").user
    earlier = reset_link(admin, user)
    if gain == "another venue":
        Member.objects.create(venue=Venue.objects.create(slug="other", name="Other"), user=user, role="admin")
    else:
        User.objects.filter(pk=user.pk).update(is_superuser=True)
    refusal = ask_reset(admin, user)
    assert refusal.status_code == 403
    assert "owner" in refusal.json()["error"]["message"]
    assert Client().post(earlier, NEW).status_code == 410


def test_five_wrong_passwords_hold_that_account_at_that_address_for_a_while(member):
    member("staff"), member("till")
    assert [log_in("staff", "a guess").status_code for _ in range(6)] == [200] * 5 + [429]
    held = log_in("staff", PASSWORD)
    assert (held.status_code, "Try again in 15 minutes" in held.text) == (429, True)
    assert 0 < int(held["Retry-After"]) <= 900
    assert log_in("till", PASSWORD).status_code == 302
    assert log_in("staff", PASSWORD, "127.0.0.2").status_code == 302
    LoginAttempt.objects.update(time=F("time") - timedelta(minutes=15))
    assert log_in("staff", PASSWORD).status_code == 302


def test_the_current_password_field_is_throttled_too(member):
    client = member("staff")
    assert [client.post("/account", {"old_password": "a guess", **NEW}).status_code for _ in range(6)][-2:] == [
        200,
        429,
    ]


def test_an_account_that_is_guessed_at_from_many_addresses_gets_one_try_from_each(db):
    for number in range(throttle.CROWD):
        assert throttle.begin_attempt("staff", f"127.0.1.{number}") is None
    assert throttle.begin_attempt("staff", "127.0.0.1") is None
    assert throttle.begin_attempt("staff", "127.0.0.1") > 0


def test_one_ipv6_network_counts_as_one_address(db):
    assert [throttle.begin_attempt("staff", f"2001:db8::{host}") is None for host in range(6)] == [True] * 5 + [False]
