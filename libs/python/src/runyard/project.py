"""One project's routes."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from .connection import Connection, segment
from .values import Json


class Project:
    def __init__(self, connection: Connection, name: str) -> None:
        self.connection = connection
        self.name = name

    def path(self, route: str) -> str:
        return f"/api/v1/projects/{segment(self.name)}/{route}"

    def call(
        self, method: str, route: str, body: object = None, query: Mapping[str, Any] | None = None
    ) -> Any:
        return self.connection.call(method, self.path(route), body, query)

    def record(self, method: str, route: str, body: object = None) -> Json:
        return dict(self.call(method, route, body))

    def records(
        self, kind: str, where: Json | None = None, sort: Sequence[str] = (), page_size: int = 1000
    ) -> Iterator[Json]:
        query = {"where": json.dumps(where) if where else None, "sort": list(sort), "limit": page_size}
        while True:
            page = self.call("GET", kind, query=query)
            yield from page["items"]
            if page["nextCursor"] is None:
                return
            query["cursor"] = page["nextCursor"]

    def first(self, kind: str, where: Json, sort: Sequence[str] = ()) -> Json | None:
        return next(self.records(kind, where, sort, page_size=1), None)

    def delete(self, kind: str, where: Json) -> int:
        query = {"where": json.dumps(where)} if where else {"all": "true"}
        return int(self.call("DELETE", kind, query=query)["deleted"])
