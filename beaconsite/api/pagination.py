from typing import Any

from django.db import DataError
from rest_framework.exceptions import ValidationError
from rest_framework.pagination import CursorPagination
from rest_framework.response import Response


class Pagination(CursorPagination):
    """{"results": […], "next": url or null}, in the order of the view's `ordering`."""

    page_size = max_page_size = 1000
    page_size_query_param = "limit"

    def paginate_queryset(self, queryset: Any, request: Any, view: Any = None) -> Any:
        try:
            return super().paginate_queryset(queryset, request, view)
        except (ValueError, OverflowError, DataError):
            raise ValidationError({"cursor": ["Use the `next` link of a page as it is."]}) from None

    def get_ordering(self, request: Any, queryset: Any, view: Any) -> tuple[str, ...]:
        sign = "-" if request.query_params.get("order") == "newest" else ""
        return tuple(sign + field for field in getattr(view, "ordering", ("id",)))

    def get_schema_operation_parameters(self, view: Any) -> list[Any]:
        order = {"name": "order", "in": "query", "schema": {"type": "string", "enum": ["oldest", "newest"]}}
        return [*super().get_schema_operation_parameters(view), order]

    def get_paginated_response(self, data: Any) -> Response:
        return Response({"results": data, "next": self.get_next_link()})

    def get_paginated_response_schema(self, schema: dict[str, Any]) -> dict[str, Any]:
        return {
            "type": "object",
            "required": ["results", "next"],
            "properties": {"results": schema, "next": {"type": "string", "format": "uri", "nullable": True}},
        }
