"""Groups are names that devices carry. They match without regard to case."""

from collections.abc import Iterable

from django.db.models import Count, JSONField, QuerySet, Value

from beaconsite.devices.models import Device


def folded(groups: Iterable[str]) -> set[str]:
    return {group.strip().casefold() for group in groups}


def group_sizes(devices: QuerySet[Device]) -> dict[str, int]:
    """In alphabetical order, each under one of its spellings."""
    spellings: dict[str, str] = {}
    sizes: dict[str, int] = {}
    for groups, count in _combinations(devices):
        spellings = {group.strip().casefold(): group.strip() for group in groups} | spellings
        for key in folded(groups):
            sizes[key] = sizes.get(key, 0) + count
    return {spellings[key]: sizes[key] for key in sorted(sizes)}


def in_group(devices: QuerySet[Device], name: str) -> QuerySet[Device]:
    # SQLite cannot look inside a JSON list, but a venue has few different lists.
    lists = [groups for groups, _ in _combinations(devices) if folded([name]) & folded(groups)]
    return devices.filter(groups__in=[Value(groups, JSONField()) for groups in lists])


def _combinations(devices: QuerySet[Device]) -> list[tuple[list[str], int]]:
    return list(devices.order_by().values_list("groups").annotate(Count("pk")))
