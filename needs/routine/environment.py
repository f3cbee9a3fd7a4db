"""Secrets, which settings name as ${VARIABLE} and messages never show."""

import os
import re
import urllib.parse
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from needs.plumbing.network import LOOPBACK
from needs.reading.cells.download import download, without_secrets
from needs.vocabulary.connections import VARIABLE
from needs.vocabulary.faults import Fault

_SECRET_PATH = 12


@dataclass
class Secrets:
    # What is shown in place of each text that was filled in.
    shown: dict[str, str] = field(default_factory=dict)

    def _value(self, variable: re.Match[str]) -> str:
        if not (value := os.environ.get(variable[1])):
            raise Fault("no_variable", "", name=variable[1])
        spellings = [value, urllib.parse.quote(value, safe="")]
        # A whole address may be given, whose parts a library then prints apart.
        if "://" in value:
            spellings += [without_secrets(value), *re.findall(r"://[^/:@]*:([^@]+)@", value)]
            # A webhook's secret is its path, which a server may repeat.
            spellings += [path] if len(path := urllib.parse.urlsplit(value).path) >= _SECRET_PATH else []
        self.shown |= dict.fromkeys([*spellings, *map(urllib.parse.unquote, spellings)], variable[0])
        return value

    def fill(self, text: str) -> str:
        return VARIABLE.sub(self._value, text)

    def fill_address(self, address: str) -> str:
        """A value in the login or the query is escaped, so it may hold any character."""

        def value(variable: re.Match[str]) -> str:
            is_escaped = "@" in address[variable.end() :] or "?" in address[: variable.start()]
            return urllib.parse.quote(self._value(variable), safe="") if is_escaped else self._value(variable)

        return VARIABLE.sub(value, address)

    def hide(self, text: str) -> str:
        longest_first = sorted(self.shown, key=len, reverse=True)
        pattern = "|".join(map(re.escape, longest_first))
        return re.sub(pattern, lambda found: self.shown[found[0]], text) if pattern else text

    def _protected(self, address: str, has_secret: bool) -> str:
        filled = self.fill_address(address)
        parts = urllib.parse.urlsplit(filled)
        if has_secret and parts.scheme == "http" and parts.hostname not in LOOPBACK:
            raise Fault("secret_in_the_clear", without_secrets(address))
        return filled

    def connection(self, address: str, headers: dict[str, str]) -> tuple[str, Callable[[str], bytes]]:
        """The address filled in, and how to download it or another page of the same server."""
        filled = self._protected(address, any(map(VARIABLE.search, [address, *headers.values()])))
        return filled, partial(
            download, headers={name: self.fill(value) for name, value in headers.items()}, plain=True
        )

    def post(self, address: str, **body: Any) -> bytes:
        return download(self._protected(address, has_secret=True), plain=True, **body)
