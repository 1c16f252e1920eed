import csv
import io
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from django.utils import timezone

from beaconsite.insights import activity, tasks
from beaconsite.rules.events import event_log
from beaconsite.rules.models import Coupon, Visit
from tests.sitefolders import IN_THE_MIDDLE, IN_WEST_END, WEST_END

ALWAYS = "first=0001-01-01&last=9999-12-31"
FORMULA = '=SUM(1,2) "café"'


@pytest.fixture
def offering(shop):
    actions = [{"type": "coupon", "title": FORMULA}]
    rule = {"name": "Offer", "zone": "@West", "on": "enter", "actions": actions}
    shop.configure(timezone="America/New_York", zones=[WEST_END | {"name": "@West"}], rules=[rule])
    return shop


def leave(shop, phone, time, seconds, reason="left"):
    with event_log(shop.venue.pk) as log:
        details = {"zone_id": shop.venue.zones.get().pk, "visit_seconds": seconds, "reason": reason}
        log.add("zone.exit", datetime.fromisoformat(time), phone.id, **details)


def exported(staff, name):
    response = staff.get(f"/venues/shop/insights/{name}.csv?{ALWAYS}")
    assert response["Content-Disposition"].startswith("attachment")
    return list(csv.reader(io.StringIO(response.content.decode("utf-8-sig"))))


def test_a_tracked_visit_is_counted_as_it_is_stored_and_a_test_devices_is_not(offering):
    real, virtual = offering.phone(), offering.phone()
    offering.admin.ok("patch", f"/devices/{virtual.id}", {"is_test": True})
    for phone in (real, virtual):
        phone.walk((IN_WEST_END, 8), (IN_THE_MIDDLE, 25))
    tasks.roll_up()
    tasks.roll_up()
    assert Visit.objects.exclude(exited_at=None).count() == 2
    visit = Visit.objects.get(device=real.id)
    hour = visit.entered_at.astimezone(ZoneInfo("America/New_York")).hour
    [zone] = activity.zone_visits(offering.venue, date.min, date.max)
    assert (sum(zone.visits), zone.visits[hour]) == (1, 1)
    assert zone.seconds[hour] == pytest.approx((visit.exited_at - visit.entered_at).total_seconds(), abs=0.01)


def test_a_visit_belongs_to_the_local_hour_in_which_it_began(offering, staff):
    phone = offering.phone()
    leave(offering, phone, "2026-03-02T05:01:00Z", 120)
    # A timeout is announced a minute after the visit's end.
    leave(offering, phone, "2026-03-02T05:01:00Z", 30, "timeout")
    tasks.roll_up()
    [zone] = activity.zone_visits(offering.venue, date(2026, 3, 1), date(2026, 3, 1))
    assert (zone.visits[23], zone.seconds[23]) == (2, 150)
    rows = exported(staff, "visits")
    assert [rows[0], rows[-1]] == [
        ["zone", "hour", "visits", "total_seconds", "mean_seconds"],
        ["'@West", "23", "2", "150", "75"],
    ]


def test_a_redemption_counts_for_the_day_of_issue_and_a_title_stays_text(offering, staff):
    phones = [offering.phone() for _ in range(3)]
    offering.admin.ok("patch", f"/devices/{phones[2].id}", {"is_test": True})
    for phone in phones:
        phone.walk((IN_WEST_END, 5))
    assert Coupon.objects.count() == 3
    Coupon.objects.update(issued_at=timezone.now() - timedelta(days=3))
    tasks.roll_up()
    for coupon in Coupon.objects.exclude(device=phones[0].id):
        offering.admin.ok("post", f"/coupons/{coupon.code}/redeem")
    tasks.roll_up()
    assert activity.coupon_counts(offering.venue, timezone.now().date() - timedelta(days=1), date.max) == []
    assert exported(staff, "coupons") == [["title", "issued", "redeemed"], [f"'{FORMULA}", "2", "1"]]
    assert sum(int(row[-1]) for row in exported(staff, "heat")[1:]) == 10


@pytest.mark.parametrize(
    ("query", "field"),
    [
        ("first=2026-03-02&last=2026-03-01", "last"),
        ("first=soon&last=2026-03-01", "first"),
        ("last=2026-03-01", "first"),
    ],
)
def test_a_bad_span_is_named(staff, query, field):
    response = staff.get(f"/venues/shop/insights/summary?{query}")
    assert (response.status_code, list(response.json()["error"]["fields"])) == (400, [field])
