"""One project's routes."""

import json
from collections.abc import Iterator, Sequence
from typing import TypedDict, TypeVar, cast

from .connection import Connection, segment
from .values import Json

T = TypeVar("T")


class _Page(TypedDict):
    items: list[object]
    nextCursor: str | None


class Project:
    """A `shape` is the type that the API promises for the answer."""

    def __init__(self, connection: Connection, name: str) -> None:
        self.connection = connection
        self.name = name

    def path(self, route: str) -> str:
        return f"/api/v1/projects/{segment(self.name)}/{route}"

    def call(self, method: str, route: str, body: object = None, query: Json | None = None) -> object:
        return self.connection.call(method, self.path(route), body, query)

    def record(
        self, shape: type[T], method: str, route: str, body: object = None, query: Json | None = None
    ) -> T:
        return cast(T, self.call(method, route, body, query))

    def records(
        self,
        shape: type[T],
        route: str,
        where: Json | None = None,
        sort: Sequence[str] = (),
        page_size: int = 1000,
    ) -> Iterator[T]:
        query = {"where": json.dumps(where) if where else None, "sort": list(sort), "limit": page_size}
        while True:
            page = self.record(_Page, "GET", route, query=query)
            yield from cast(list[T], page["items"])
            if page["nextCursor"] is None:
                return
            query["cursor"] = page["nextCursor"]

    def delete(self, kind: str, where: Json) -> int:
        query = {"where": json.dumps(where)} if where else {"all": "true"}
        return self.record(dict[str, int], "DELETE", kind, query=query)["deleted"]
