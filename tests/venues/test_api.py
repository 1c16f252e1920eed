import io

import pytest
from django.contrib.auth.models import User
from django.core.management import call_command
from PIL import Image

from tests.shop import Api, Shop
from tests.sitefolders import AT_B3, UUID, WEST_END

NEW_BEACON = {"name": "New", "uuid": UUID, "major": 2, "minor": 1, "floor": "Ground", "x": 3, "y": 4}


def png():
    file = io.BytesIO()
    Image.new("RGB", (20, 12)).save(file, "PNG")
    return file.getvalue()


def test_a_beacon_is_created_read_changed_and_deleted(shop):
    created = shop.admin.ok("post", "/beacons", {**NEW_BEACON, "uuid": UUID.upper().replace("-", "")})
    path = f"/beacons/{created['id']}"
    assert (created["uuid"], created["floor"]) == (UUID, shop.id_of("floors", "Ground"))
    assert shop.admin.ok("put", path, {**created, "x": 5}) == shop.admin.ok("get", path) == {**created, "x": 5}
    assert (shop.admin.delete(path).status_code, shop.admin.get(path).status_code) == (204, 404)


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"major": 1}, "minor"),
        ({"major": 70000}, "major"),
        ({"uuid": "nonsense"}, "uuid"),
        ({"x": 480}, "x"),
        ({"x": "nan"}, "x"),
        ({"y": None}, "y"),
        ({"floor": None}, "floor"),
        ({"floor": 10**30}, "floor"),
        ({"hieght": 2}, "hieght"),
    ],
)
def test_a_bad_beacon_is_refused_by_field(shop, change, field):
    response = shop.admin.post("/beacons", {**NEW_BEACON, **change})
    assert (response.status_code, list(response.json()["error"]["fields"])) == (400, [field])


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"name": "ground"}, "name"),
        ({"width": 0}, "width"),
        ({"walls": [[[0, 0]]]}, "walls"),
        ({"obstacles": 3}, "obstacles"),
    ],
)
def test_a_bad_floor_is_refused_by_field(shop, change, field):
    response = shop.admin.post("/floors", {"name": "Upper", "width": 5, "depth": 5, **change})
    assert (response.status_code, list(response.json()["error"]["fields"])) == (400, [field])


@pytest.mark.parametrize(
    "change", [{"position_algorithm": "magic"}, {"dimensions": 4}, {"near_m": 0.5}, {"timezone": "Mars/Olympus"}]
)
def test_a_bad_setting_is_refused_by_field(shop, change):
    assert list(shop.admin.patch("", change).json()["error"]["fields"]) == list(change)


def test_a_floor_cannot_shrink_from_under_its_beacons_and_deleting_it_unplaces_them(shop):
    path = f"/floors/{shop.id_of('floors', 'Ground')}"
    assert "Move it first" in shop.admin.patch(path, {"width": 5}).json()["error"]["message"]
    shop.admin.ok("delete", path)
    assert {(row["floor"], row["x"]) for row in shop.admin.list("/beacons")} == {(None, None)}


def test_a_plan_is_stored_and_served_to_staff(shop):
    path = f"/floors/{shop.id_of('floors', 'Ground')}/plan"
    assert shop.admin.put(path, b"<svg/>", content_type="image/png").status_code == 400
    link = shop.admin.ok("put", path, png(), content_type="image/png")["plan"]
    response = shop.api("staff").get(f"http://localhost{link}", headers={"Accept": "image/png"})
    assert (response["Content-Type"], response.content) == ("image/png", png())


def test_an_object_cannot_refer_to_another_venues(shop):
    other = Shop("other")
    response = shop.admin.post("/beacons", {**NEW_BEACON, "floor": other.id_of("floors", "Ground")})
    assert list(response.json()["error"]["fields"]) == ["floor"]
    assert shop.admin.get(f"/beacons/{other.id_of('beacons', 'B1')}").status_code == 404


def test_a_member_has_the_role_that_an_admin_gave(shop):
    browser = Api("/api/v1/venues/shop")
    browser.force_login(User.objects.create_user("sam"))
    assert browser.get("/positions").status_code == 404
    assert shop.admin.post("/members", {"user": "sam", "role": "staff"}).status_code == 405
    member = shop.venue.members.create(user=User.objects.get(username="sam"), role="till")
    shop.admin.ok("patch", f"/members/{member.pk}", {"role": "staff"})
    assert (browser.get("/positions").status_code, browser.get("/devices").status_code) == (200, 403)
    assert browser.ok("get", "")["enrollment_key"] is None


def test_a_token_is_shown_once_and_stops_when_deleted(shop):
    created = shop.admin.ok("post", "/tokens", {"name": "Till 1", "role": "staff"})
    holder = Api("/api/v1/venues/shop", created["token"])
    assert ("token" in shop.admin.ok("get", f"/tokens/{created['id']}"), holder.get("").status_code) == (False, 200)
    shop.admin.ok("delete", f"/tokens/{created['id']}")
    assert holder.get("").status_code == 401


def test_a_venue_is_deleted_with_all_that_it_holds(shop):
    rule = {"name": "Entry", "zone": "At B3", "on": "enter", "actions": [{"type": "unlock", "door": "Store"}]}
    shop.configure(zones=[WEST_END, AT_B3], doors=[{"name": "Store", "driver": "simulated"}], rules=[rule])
    shop.admin.ok("delete", "")
    assert shop.admin.get("").status_code == 401


@pytest.mark.parametrize("path", ["/beacons/", "/nothing", "/beacons/99999999999999999999999", "/devices/0/history"])
def test_an_unknown_route_answers_in_the_error_format(shop, path):
    response = shop.admin.get(path)
    assert (response.status_code, response.json()["error"]["code"]) == (404, "not_found")


def test_the_schema_is_valid_and_has_the_lean_route(client, db, tmp_path):
    call_command("spectacular", "--validate", "--fail-on-warn", "--file", tmp_path / "schema.yaml")
    assert "202" in client.get("/api/v1/schema").json()["paths"]["/api/v1/readings"]["post"]["responses"]
    assert client.get("/api/v1/docs").status_code == 200


def test_the_migrations_match_the_models(db):
    output = io.StringIO()
    call_command("makemigrations", "--check", "--dry-run", stdout=output)
    assert "No changes" in output.getvalue()


def test_a_made_up_cursor_is_refused(shop):
    assert list(shop.admin.get("/events?cursor=cD1hYmM%3D").json()["error"]["fields"]) == ["cursor"]
