"""What a route declares about its requests, so that heavy ones get threads and rate limits of their own."""

from collections.abc import Callable
from enum import Enum, auto
from typing import Any, TypeVar

from django.urls import Resolver404, ResolverMatch, resolve

View = TypeVar("View")


class Work(Enum):
    QUICK = auto()
    SLOW = auto()
    PASSWORD = auto()  # hashes one
    DOWNLOAD = auto()  # makes a file
    UPLOAD = auto()  # takes a file, which goes to disk as it comes


def does(**work_by_method: Work) -> Callable[[View], View]:
    """Marks a view, as in `@does(post=Work.UPLOAD)`. Any other method of it is quick."""

    def declare(view: Any) -> Any:
        view.work_by_method = work_by_method
        return view

    return declare


def work_of(match: ResolverMatch | None, method: str) -> Work:
    view = getattr(match.func, "view_class", match.func) if match else None
    return getattr(view, "work_by_method", {}).get("get" if method == "HEAD" else method.lower(), Work.QUICK)


def work_at(path: str, method: str) -> Work:
    try:
        return work_of(resolve(path), method)
    except Resolver404:
        return Work.QUICK
