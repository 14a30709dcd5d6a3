"""A web server's folders, which are only pages of links."""

import fnmatch
import re
from collections.abc import Callable, Iterator
from html.parser import HTMLParser
from typing import Any
from urllib.parse import unquote, urldefrag, urljoin, urlsplit

from stormswath.config.errors import InputError
from stormswath.config.settings import InputSettings
from stormswath.readers.files.connections import file_system, with_retries

_MAX_DEPTH = 8
_LARGEST_PAGE = 20 << 20
# A question mark begins a query only if a value follows it. Otherwise it is part of a pattern.
_ADDRESS = re.compile(r"(\w+://[^/]*/?)(.*?)(\?[^/]*=.*)?")

Found = Iterator[tuple[str, dict[str, Any]]]
Choose = Callable[[list[str]], list[str]]


class Site:
    """`choose` picks among the names in a folder. A bad link only goes to `on_error`."""

    def __init__(
        self, settings: InputSettings, on_error: Callable[[InputError], None], choose: Choose
    ) -> None:
        self._settings, self._on_error, self._choose = settings, on_error, choose

    def files(self, url: str) -> Found:
        """Each file at, under or matching `url`, with what the server says of it."""
        address = _ADDRESS.fullmatch(url)
        assert address is not None
        parts = address[2].split("/")
        wild = next((at for at, part in enumerate(parts) if re.search(r"[*?[]", part)), None)
        if wild is None:
            yield from self._below(url, _MAX_DEPTH, listed=False)
        elif "*" not in url and _is_plain_file(about := self._about(url, {})):
            yield url, about  # Its name has brackets, or its query is a bare token.
        else:
            folder = address[1] + "".join(f"{part}/" for part in parts[:wild])
            yield from self._matching(folder, [part for part in parts[wild:] if part], _MAX_DEPTH)

    def _matching(self, folder: str, patterns: list[str], depth: int) -> Found:
        if not patterns:
            yield from self._below(folder, depth)
            return
        if patterns[0] == "**":
            yield from self._matching(folder, patterns[1:], depth)
        for name, link in self._links(folder).items() if depth else ():
            if patterns[0] == "**" and link.endswith("/"):
                yield from self._contained(self._matching(link, patterns, depth - 1))
            elif patterns[0] != "**" and fnmatch.fnmatchcase(name, unquote(patterns[0])):
                yield from self._contained(self._matching(link, patterns[1:], depth - 1))

    def _below(self, url: str, depth: int, listed: bool = True) -> Found:
        """`listed` says that a page links to it, so that its absence is a fault."""
        about = {} if url.endswith("/") else self._about(url, None if listed else {})
        links = {} if _is_plain_file(about) or not depth else self._links(url)
        if about and not links:  # Some servers call any unknown kind of file HTML.
            yield url, about
        for name in self._choose(list(links)):
            yield from self._contained(self._below(links[name], depth - 1))

    def _contained(self, found: Found) -> Found:
        try:
            yield from found
        except InputError as error:
            self._on_error(error)

    def _about(self, url: str, absent: dict[str, Any] | None) -> dict[str, Any]:
        return with_retries(
            lambda: file_system(url, self._settings).info(url), url, self._settings, absent
        )

    def _links(self, url: str) -> dict[str, str]:
        """By name, the links of a page that lead further down the same folder, and not to pages."""
        system = file_system(url, self._settings)
        top = re.sub(r"[^/]*\.html?$", "", url.partition("?")[0]).rstrip("/") + "/"
        page = with_retries(lambda: system.cat_file(url), url, self._settings, b"")
        anchors, links = _Anchors(), {}
        anchors.feed(page[:_LARGEST_PAGE].decode("utf-8", "replace"))
        for link in (urldefrag(urljoin(top, target)).url for target in anchors.targets):
            name = unquote(link.removeprefix(top)).rstrip("/")
            if (
                link.startswith(top)
                and name
                and not urlsplit(link).query
                and not re.search(r"\.html?$", name)
            ):
                links[name] = link
        return links


def _is_plain_file(about: dict[str, Any]) -> bool:
    return bool(about) and (
        about.get("mimetype") != "text/html" or (about["size"] or 0) > _LARGEST_PAGE
    )


class _Anchors(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.targets: list[str] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.targets += [value for name, value in attrs if (tag, name) == ("a", "href") and value]
