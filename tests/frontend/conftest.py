"""One real server for all the dashboard's tests. Each test gets venues and users of its own on it."""

from contextlib import closing

import pytest
from playwright.sync_api import expect

from tests.frontend.browsing import Watch
from tests.frontend.orm import Orm
from tests.frontend.venues import ServedVenue
from tests.processes import Server

expect.set_options(timeout=20_000)


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("dashboard"), BEACONSITE_ALLOWED_NETWORKS="127.0.0.1/32") as served:
        yield served.start("--trackers=1")
    assert "Traceback" not in served.log.read_text(), served.log.read_text()


@pytest.fixture(scope="package")
def orm(server):
    with closing(Orm(server)) as opened:
        yield opened


@pytest.fixture
def make_venue(server, orm):
    """The site of tests/sitefolders.py with its two zones. Keyword arguments replace keys of its venue.json."""
    return lambda **site: ServedVenue(server, orm, site)


@pytest.fixture
def venue(make_venue):
    return make_venue()


@pytest.fixture
def empty_venue(server, orm):
    return ServedVenue(server, orm)


@pytest.fixture
def watch(browser):
    """Fails the test on any console error, CSP violation or request to another host."""
    with closing(Watch(browser)) as watching:
        yield watching


@pytest.fixture
def visit(watch):
    """`visit(venue, "beacons", role="staff", allow=[403])` is that page, open for a new user of that role.

    With `role=None` nobody is logged in. A path that starts with / is outside the venue. See also Watch.new_page.
    """

    def open_page(venue, path, role="admin", **options):
        name, session = venue.user(role) if role else (None, None)
        page = watch.new_page(venue.server.url, session=session, **options)
        page.username = name
        page.goto(path if path.startswith("/") else f"{venue.url}/{path}")
        page.locator("html[data-ready]").wait_for(state="attached")
        return page

    return open_page
