"""What every page has to satisfy."""

import re

from axe_playwright_python.sync_playwright import Axe

_REPORT_VIOLATIONS = """
addEventListener("securitypolicyviolation", (event) => console.error(`CSP: ${event.violatedDirective}`));
"""

# A page's modules fetch its data before they attach their handlers, and the load event does not wait for that.
_MARK_READY = """
addEventListener("DOMContentLoaded", async () => {
  const modules = [...document.querySelectorAll("script[type=module][src]")];
  await Promise.allSettled(modules.map((script) => import(script.src)));
  document.documentElement.toggleAttribute("data-ready", true);
});
"""


class Watch:
    """Opens pages, and notes their console errors, CSP violations and requests to other hosts."""

    def __init__(self, browser):
        self._browser, self._contexts, self.problems = browser, [], []

    def new_page(self, origin, *, session=None, allow=(), width=1280, **options):
        """`allow` has the HTTP statuses that the test provokes, or other text of console errors that it expects."""
        context = self._browser.new_context(base_url=origin, viewport={"width": width, "height": 800}, **options)
        self._contexts.append(context)
        context.set_default_timeout(20_000)
        context.add_init_script(_REPORT_VIOLATIONS)
        context.add_init_script(_MARK_READY)
        if session:
            context.add_cookies([{"name": "sessionid", "value": session, "url": origin}])
        expected = [f"status of {each}" if isinstance(each, int) else each for each in allow]

        def on_console(message):
            if message.type == "error" and not any(text in message.text for text in expected):
                self.problems.append(f"{message.text} ({message.location['url']})")

        def on_request(request):
            if not re.match(rf"data:|blob:|{re.escape(origin)}/", request.url):
                self.problems.append(f"A request to another host: {request.url}")

        context.on("console", on_console)
        context.on("request", on_request)
        context.on("weberror", lambda error: self.problems.append(f"Uncaught: {error.error.stack or error.error}"))
        page = context.new_page()
        # So every action first waits for the page to be ready.
        page.add_locator_handler(page.locator("html:not([data-ready])"), lambda: None)
        return page

    def close(self):
        problems = list(self.problems)
        for context in self._contexts:
            context.close()
        assert not problems, "\n".join(problems)


def check_accessible(page):
    """axe finds nothing serious or critical in the page as it is now."""
    found = [
        f"{violation['id']}: {node['html'][:200]} {node['failureSummary']}"
        for violation in Axe().run(page).response["violations"]
        if violation["impact"] in ("serious", "critical")
        for node in violation["nodes"]
    ]
    assert not found, "\n".join(found)


def check_fits_a_phone(page):
    """The page does not scroll sideways at 390 px."""
    before = page.viewport_size
    page.set_viewport_size({"width": 390, "height": 800})
    width = page.evaluate("document.documentElement.scrollWidth")
    page.set_viewport_size(before)
    assert width <= 390, f"The page is {width} px wide."
