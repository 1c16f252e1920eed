"""What the tests of the automation pages have in common."""

MARKUP = "<img src=x onerror=alert(1)>"
OFFER = {"name": "Offer", "zone": "West end", "on": "enter", "actions": [{"type": "coupon", "title": "Free tea"}]}


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def confirm(page, verb):
    page.get_by_role("dialog").get_by_role("button", name=verb).click()


def type_in(page, values):
    for label, value in values.items():
        page.get_by_label(label, exact=True).fill(value)
