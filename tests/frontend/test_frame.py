import pytest
from playwright.sync_api import expect

from tests.frontend.browsing import Watch, check_accessible, check_fits_a_phone


def test_the_side_bar_offers_staff_only_their_own_pages(venue, visit):
    page = visit(venue, "redeem", role="staff")
    expect(page.get_by_role("link", name="Live map")).to_be_visible()
    expect(page.get_by_role("link", name="Map editor")).to_have_count(0)
    check_accessible(page)
    check_fits_a_phone(page)


def test_inline_style_is_blocked_and_fails_a_test(browser, server):
    watch = Watch(browser)
    page = watch.new_page(server.url)
    page.goto("/login")
    with page.expect_console_message(lambda message: message.text.startswith("CSP")):
        page.evaluate("document.body.setAttribute('style', 'color: red')")
    with pytest.raises(AssertionError, match="CSP: style-src"):
        watch.close()
