import json

from asgiref.sync import async_to_sync

from beaconsite.tracking import dossier
from tests.sitefolders import IN_WEST_END, WEST_END


@async_to_sync
async def downloaded(response):
    return json.loads(b"".join([piece async for piece in response.streaming_content]))


def test_an_export_has_the_phones_own_rows_and_only_the_admins_has_alerts(shop, monkeypatch):
    monkeypatch.setattr(dossier, "_ROWS_PER_QUERY", 2)
    actions = [{"type": "coupon", "title": "Tea"}, {"type": "alert", "title": "Look"}]
    shop.configure(zones=[WEST_END], rules=[{"name": "Offer", "zone": "West end", "on": "enter", "actions": actions}])
    phone, other = shop.phone("Ada"), shop.phone()
    for each in (phone, other):
        each.walk((IN_WEST_END, 5))

    own, admins = downloaded(phone.api.get("/export")), downloaded(shop.admin.get(f"/devices/{phone.id}/export"))

    assert (own["device"]["name"], own["positions"]) == ("Ada", phone.history())
    assert (len(own["positions"]), len(own["visits"]), own["coupons"]) == (5, 1, phone.api.list("/coupons"))
    assert [event["type"] for event in own["events"]] == ["zone.enter", "coupon.issued"]
    assert [event["type"] for event in admins["events"]] == ["zone.enter", "coupon.issued", "alert"]
    assert (len(own["outcomes"]), len(admins["outcomes"])) == (0, 1)
