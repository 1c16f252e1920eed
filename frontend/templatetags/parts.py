"""Small pieces of markup that every page shares. `{% load parts %}`."""

from typing import Any

from django import template
from django.forms.utils import flatatt
from django.templatetags.static import static
from django.utils.html import format_html

register = template.Library()


@register.simple_tag
def icon(name: str) -> str:
    return format_html(
        '<svg class="icon" aria-hidden="true"><use href="{}#{}"/></svg>', static("frontend/icons.svg"), name
    )


@register.simple_tag
def script(path: str) -> str:
    return format_html('<script type="module" src="{}"></script>', static(f"frontend/js/{path}"))


@register.simple_tag
def stylesheet(path: str) -> str:
    return format_html('<link rel="stylesheet" href="{}">', static(f"frontend/css/{path}"))


@register.inclusion_tag("frontend/parts/field.html")
def field(name: str, label: str, type: str = "text", hint: str = "", options: Any = (), **given: Any) -> dict[str, Any]:
    """A labelled control for forms.js. `type` is an input's, or "select" or "textarea".

    `options` is (value, label) pairs, or text such as "enter=Enters,exit=Leaves". `data_x=1` becomes `data-x="1"`.
    """
    if isinstance(options, str):
        options = [option.split("=", 1) for option in options.split(",")]
    attributes = {"name": name} | {key.replace("_", "-"): value for key, value in given.items()}
    if type == "number":
        attributes.setdefault("step", "any")
    return {"label": label, "type": type, "hint": hint, "options": options, "attributes": flatatt(attributes)}
