"""Plan files, and pointing at a place on a plan."""

import io

from PIL import Image, ImageDraw


def plan_file(kind="PNG", sizes=((1000, 600),)):
    """An outline of a room, as Playwright uploads a file. A PDF has a page for each size."""
    first, *more = pages = [Image.new("RGB", size, "white") for size in sizes]
    for page in pages:
        ImageDraw.Draw(page).rectangle((0, 0, page.width - 1, page.height - 1), outline="black", width=8)
    file = io.BytesIO()
    first.save(file, kind, **({"save_all": True, "append_images": more} if more else {}))
    media = "application/pdf" if kind == "PDF" else Image.MIME[kind]
    return {"name": f"plan.{kind.lower()}", "mimeType": media, "buffer": file.getvalue()}


class PlanPointer:
    """The mouse over a page's plan, in metres from its bottom-left corner."""

    def __init__(self, page, width=20, depth=12):
        self._page, self._width, self._depth = page, width, depth

    def pixel(self, x, y):
        plan = self._page.locator(".map img.plan")
        plan.wait_for()
        box = plan.bounding_box()
        return box["x"] + box["width"] * x / self._width, box["y"] + box["height"] * (1 - y / self._depth)

    def click(self, *places):
        for place in places:
            self._page.mouse.click(*self.pixel(*place))

    def drag(self, start, end):
        self._page.mouse.move(*self.pixel(*start))
        self._page.mouse.down()
        self._page.mouse.move(*self.pixel(*end), steps=3)
        self._page.mouse.up()
