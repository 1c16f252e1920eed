from urllib.parse import urlsplit

import pytest
from django.contrib.auth.models import User
from django.test import Client
from django.utils import timezone

from beaconsite.accounts.models import Invitation
from tests.accounts.conftest import PASSWORD


def invite(admin, role="staff"):
    reply = admin.post("/venues/shop/members/invitations", {"role": role}, content_type="application/json")
    return urlsplit(reply.json()["link"]).path


def join(link, name="newcomer", password=PASSWORD):
    return Client().post(link, {"username": name, "password1": password, "password2": password})


def roles(shop):
    return dict(shop.venue.members.values_list("user__username", "role"))


def test_a_link_makes_one_member_however_often_it_is_looked_at(shop, member):
    link = invite(member("admin"), "till")
    assert [Client().get(link).status_code for _ in range(2)] == [200, 200]
    assert join(link).url == "/venues/shop"
    assert join(link, "second").status_code == 410
    assert roles(shop) == {"admin": "admin", "newcomer": "till"}
    assert not User.objects.filter(username="second").exists()


def test_a_refused_form_keeps_the_name_and_the_link(shop, member):
    link = invite(member("admin"))
    refused = join(link, password="short").text
    assert "too short" in refused
    assert 'value="newcomer"' in refused
    assert "already exists" in join(link, "ADMIN").text
    assert join(link).status_code == 302


def test_an_invitation_raises_a_role_and_never_lowers_one(shop, member):
    admin, till = member("admin"), member("till")
    till.post(invite(admin, "staff"))
    admin.post(invite(admin, "till"))
    assert roles(shop) == {"admin": "admin", "till": "staff"}


@pytest.mark.parametrize("ending", ["expired", "withdrawn", "sender demoted"])
def test_an_invitation_ends(shop, member, ending):
    admin = member("admin")
    link = invite(admin)
    if ending == "expired":
        Invitation.objects.update(expires_at=timezone.now())
    elif ending == "withdrawn":
        admin.delete(f"/venues/shop/members/invitations/{Invitation.objects.get().pk}")
    else:
        shop.venue.members.update(role="staff")
    assert join(link).status_code == 410


def test_an_unknown_role_is_named(member):
    reply = member("admin").post("/venues/shop/members/invitations", {"role": "owner"}, content_type="application/json")
    assert (reply.status_code, list(reply.json()["error"]["fields"])) == (400, ["role"])
