"""Real examples from their public sources, pinned by commit and checked by SHA-256."""

import hashlib
import http.client
import os
import time
import tomllib
import urllib.error
import urllib.request
from dataclasses import dataclass
from importlib import resources
from pathlib import Path, PurePosixPath
from typing import Any

from transit_islands.errors import InputError
from transit_islands.phrases import command

_TIMEOUT_SECONDS = 30
_PAUSES_SECONDS = 1.0, 4.0
_PASSING_STATUSES = 408, 429, 500, 502, 503, 504
_LARGEST_BYTES = 50_000_000


@dataclass(frozen=True)
class Fetched:
    """What `fetch` returns.

    Attributes:
        folder: The folder that holds the files.
        credit: Whom to credit for the data.
        terms: The terms on which it may be used.
        next_command: A command to run on it.
    """

    folder: Path
    credit: str
    terms: str
    next_command: str


@dataclass(frozen=True)
class Download:
    address: str
    sha256: str
    path: Path

    def matches(self, data: bytes) -> bool:
        return hashlib.sha256(data).hexdigest() == self.sha256

    def is_done(self) -> bool:
        return self.path.is_file() and self.matches(self.path.read_bytes())


def fetch(name: str) -> Fetched:
    """Download a benchmark instance or Las Palmas, unless it is in the cache already.

    The cache is `transit-islands` under `XDG_CACHE_HOME`, by default `~/.cache`.

    Parameters:
        name: The name of an example, such as "mumford0" or "las_palmas".

    Returns:
        Where the files are, and the terms of their use.

    Raises:
        InputError: There is no such example, or it cannot be downloaded.
    """
    catalogue = _catalogue()
    key = name.strip().lower().replace("-", "_").replace(" ", "_")
    if key not in catalogue["examples"]:
        raise InputError(f"No example is named {name!r}. Try {', '.join(catalogue['examples'])}.")
    example = catalogue["examples"][key]
    source = catalogue["sources"][example["source"]]
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    folder = cache / "transit-islands" / key
    downloads = [
        Download(f"{source['address']}/{path}", sha256, folder / PurePosixPath(path).name)
        for path, sha256 in example["files"].items()
    ]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        complete(downloads)
    except OSError as error:
        raise InputError(
            f"{folder}: {error.strerror}. Set XDG_CACHE_HOME to a folder that you can write to."
        ) from None
    files = [download.path for download in downloads]
    arguments = [word.format(folder=folder, files=files) for word in example["command"].split()]
    return Fetched(folder, example["credit"], source["terms"], command(*arguments))


def _catalogue() -> dict[str, Any]:
    file = resources.files("transit_islands.inputs") / "downloads.toml"
    return tomllib.loads(file.read_text(encoding="utf-8"))


def complete(wanted: list[Download]) -> None:
    """Download those of the files that are missing or altered, into folders that exist."""
    downloads = [download for download in wanted if not download.is_done()]
    for at, download in enumerate(downloads):
        try:
            data = _content(download.address)
        except (OSError, http.client.HTTPException) as error:
            raise _by_hand(f"The download failed ({error})", downloads[at:]) from None
        if not download.matches(data):
            cause = f"{download.path.name} came with the wrong SHA-256, and was not kept"
            raise _by_hand(cause, downloads[at:])
        partial = download.path.with_name(f".{download.path.name}.{os.getpid()}")
        try:
            partial.write_bytes(data)
            partial.replace(download.path)
        finally:
            partial.unlink(missing_ok=True)


def _content(address: str) -> bytes:
    """Try again after a pause if the server is busy, or if its reply is cut short."""
    for pause in _PAUSES_SECONDS:
        try:
            return _reply(address)
        except urllib.error.HTTPError as error:
            if error.code not in _PASSING_STATUSES:
                raise
        except (ConnectionError, TimeoutError, http.client.HTTPException):
            pass
        time.sleep(pause)
    return _reply(address)


def _reply(address: str) -> bytes:
    with urllib.request.urlopen(address, timeout=_TIMEOUT_SECONDS) as response:
        data: bytes = response.read(_LARGEST_BYTES)
        if response.length and len(data) < _LARGEST_BYTES:
            raise ConnectionError(f"it was cut short, {response.length:,} bytes before its end")
    return data


def _by_hand(cause: str, downloads: list[Download]) -> InputError:
    addresses = "".join(f"\n  {download.address}" for download in downloads)
    return InputError(
        f"{cause}. Download these files yourself, put them in {downloads[0].path.parent} "
        f"under the same names, and run fetch again:{addresses}"
    )
