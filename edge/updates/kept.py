"""The updates that were accepted, in the app's private folder."""

import hashlib
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import KinetraceError
from ..files import discard, sync_folder, write_whole
from .signed import SUFFIX

_MAX_CRASHES = 3  # one is more likely the system, ending the app for reasons of its own


class Kept:
    """Those of one kind, key and subject, as they were signed.

    The highest version among their names is the high-water mark. So one rename commits an update
    together with its mark, and the mark holds even if the file's contents do not.
    """

    def __init__(self, folder: Path, kind: str, public_key: bytes, subject: str) -> None:
        owner = hashlib.sha256(public_key + subject.encode(errors="replace")).hexdigest()[:16]
        self._folder, self._kind, self._prefix = folder, kind, f"{kind}-{owner}-"
        self.in_use: int | None = None

    def versions(self) -> list[int]:
        """The newest first."""
        pattern = re.compile(f"{self._prefix}([0-9]+){re.escape(SUFFIX)}")
        matches = (pattern.fullmatch(path.name) for path in self._files())
        return sorted((int(match[1]) for match in matches if match), reverse=True)

    def of_others(self) -> list[Path]:
        """Those of this kind that came under another key or subject."""
        paths = [path for path in self._files() if path.match(f"{self._kind}-*{SUFFIX}")]
        return [path for path in paths if not path.name.startswith(self._prefix)]

    def path(self, version: int) -> Path:
        return self._folder / f"{self._prefix}{version}{SUFFIX}"

    def add(self, version: int, contents: bytes) -> None:
        """Keep it, and the one in use to fall back on."""
        wanted = {self.path(each) for each in (version, self.in_use) if each is not None}
        spare = [p for p in self._files() if p.name.startswith(self._prefix) and p not in wanted]
        self._folder.mkdir(parents=True, exist_ok=True)
        sync_folder(self._folder.parent)
        write_whole(self.path(version), contents)
        for path in spare:
            discard(path)

    @contextmanager
    def counting_crashes(self, version: int) -> Iterator[None]:
        """A runtime that dies on a model would otherwise stop the recording at every start."""
        tally, crashes = self.path(version).with_suffix(".tries"), 0
        with suppress(OSError):  # a full disk must not keep a kept model from loading
            self._folder.mkdir(parents=True, exist_ok=True)
            with tally.open("ab") as file:
                crashes = file.tell()
                file.truncate(crashes + 1)
        try:
            if crashes >= _MAX_CRASHES:
                raise KinetraceError(
                    f"the app died {crashes} times in loading it: update the runtime, or push "
                    f"another {self._kind}"
                )
            yield
        finally:
            discard(tally)

    def _files(self) -> list[Path]:
        try:
            return sorted(self._folder.iterdir())
        except FileNotFoundError:  # any other error must not pass for "nothing was pushed"
            return []
