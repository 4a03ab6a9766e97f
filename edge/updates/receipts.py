"""What became of a pushed file, and the note of it that the desktop reads (docs/formats.md)."""

import json
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from ..files import discard, write_whole

RECEIPT_FORMAT_VERSION = 1
RECEIPTS = "receipts"
MAX_RECEIPT_BYTES = 1 << 16

_MAX_RECEIPTS = 32


class Receipt(NamedTuple):
    """``kind`` ("bundle" or "profile") and ``version`` are None unless the signature held."""

    file: str
    kind: str | None
    version: int | None
    accepted: bool
    reason: str


def receipt_name(file: str) -> str:
    """From the inbox."""
    return f"{RECEIPTS}/{file}.json"


def leave(receipt: Receipt, inbox: Path) -> None:
    """As far as the disk allows: nothing on the device depends on it."""
    path = inbox / receipt_name(receipt.file)
    fields = {"format_version": RECEIPT_FORMAT_VERSION} | receipt._asdict()
    with suppress(OSError):
        path.parent.mkdir(exist_ok=True)
        if path.parent.is_symlink():  # the pruning must stay inside the inbox
            return
        earlier = sorted(path.parent.iterdir(), key=lambda each: each.lstat().st_mtime_ns)
        for old in earlier[: 1 - _MAX_RECEIPTS]:
            discard(old)
        write_whole(path, json.dumps(fields).encode() + b"\n")


def receipt_of(contents: bytes) -> Receipt:
    try:
        fields = json.loads(contents)
        receipt = Receipt(*(fields[name] for name in Receipt._fields))
        if fields["format_version"] == RECEIPT_FORMAT_VERSION and type(receipt.accepted) is bool:
            return receipt
    except (ValueError, KeyError, TypeError, RecursionError):
        pass
    raise InputError(
        "the file was delivered, but its receipt is damaged or from a newer release: update "
        "Kinetrace, or ask the app which versions it uses"
    )
