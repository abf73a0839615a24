"""The manual's pages, and the files that they link to."""

import posixpath
from functools import partial
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

from autotune_app.manual.rendering import Page, render

FRONT_PAGE = ""
# What a wheel carries of the repository besides the code: see force-include in pyproject.toml.
_PACKAGED_PATHS = ("docs/", "examples/", "LICENSE")


class Manual:
    """`root` holds README.md and docs/. `address` is the front page's, with no slash at its end."""

    def __init__(self, root: Path, address: str) -> None:
        self._root, self._address = root, address
        documents = {f"docs/{path.name}": path.stem for path in sorted(root.glob("docs/*.md"))}
        self._page_names = {"README.md": FRONT_PAGE, **documents}
        self._linked_sources: list[str] = []
        # By their paths from the root. No other file is served.
        self.files: dict[str, Path] = {}

        front_page = self._render("README.md")
        # The README ends with a table of the pages, so their last mentions are in its order.
        rank = {source: position for position, source in enumerate(self._linked_sources)}
        sources = sorted(documents, key=lambda source: rank.get(source, len(self._linked_sources)))
        self.pages = {FRONT_PAGE: front_page} | {documents[s]: self._render(s) for s in sources}

    def address_of(self, name: str, anchor: str = "") -> str:
        return self._address + (name and f"/{quote(name)}") + (anchor and f"#{anchor}")

    def _render(self, source: str) -> Page:
        return render((self._root / source).read_text("utf-8"), partial(self._resolve, source))

    def _resolve(self, source: str, target: str) -> str | None:
        parts = urlsplit(target)
        if parts.scheme or not parts.path:
            return target
        path = posixpath.normpath(posixpath.join(posixpath.dirname(source), unquote(parts.path)))
        if path in self._page_names:
            self._linked_sources.append(path)
            return self.address_of(self._page_names[path], parts.fragment)
        if path.startswith(_PACKAGED_PATHS) and (self._root / path).is_file():
            self.files[path] = self._root / path
            return f"{self._address}/files/{quote(path)}"
        return None
