from beaconsite.devices.enrollment import create_device
from beaconsite.devices.groups import group_sizes, in_group


def test_groups_are_counted_and_found_whatever_their_case(shop):
    for name, groups in {"A": ["Küche", "vip"], "B": ["KÜCHE", "küche"], "C": ["vip room"], "D": []}.items():
        create_device(shop.venue, name=name, groups=groups)
    devices = shop.venue.devices.order_by("name")

    assert {name.casefold(): size for name, size in group_sizes(devices).items()} == {
        "küche": 2,
        "vip": 1,
        "vip room": 1,
    }
    assert [device.name for device in in_group(devices, "küche")] == ["A", "B"]
    assert [device.name for device in in_group(devices, "VIP")] == ["A"]
    assert not in_group(devices, "nobody")


def test_a_search_finds_a_name_or_an_id(shop):
    named, nameless = create_device(shop.venue, name="Ada"), create_device(shop.venue, is_test=True)

    def found(query):
        return [device["id"] for device in shop.admin.list(f"/devices?{query}")]

    assert found("search=ada") == [named.pk]
    assert found(f"search={nameless.pk}") == found("is_test=true") == [nameless.pk]
