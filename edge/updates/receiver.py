"""Judges pushed files, and puts the good ones to use."""

import os
import threading
import unicodedata
from pathlib import Path

from ..errors import InputError, KinetraceError
from ..pipeline import Pipeline
from .inbox import SETTLE_S, Arrival, Inbox
from .kept import Kept
from .receipts import Receipt, leave
from .signed import BUNDLE, PERSONAL, Update, may_be_unfinished, public_key_of, verify
from .trial import payload_of, put_to_use, try_out


class Updates:
    """Takes signed bundles, profiles and gait models from an inbox to a pipeline.

    Opening puts the last good one of each kind to use. If the newest no longer loads, the one
    before it stands in, and failing that the pipeline keeps what it had.

    Args:
        inbox: where pushed files arrive. It is made if need be.
        folder: where accepted files are kept. Only the app may write to it.
        public_key: the line that ``kinetrace keygen`` printed. With None, every push is refused.
        subject: whose device this is. With None, every profile and gait model is refused.
    """

    def __init__(
        self,
        pipeline: Pipeline,
        *,
        inbox: str | os.PathLike[str],
        folder: str | os.PathLike[str],
        public_key: str | None,
        subject: str | None,
    ) -> None:
        if Path(folder).resolve().is_relative_to(Path(inbox).resolve()):
            raise InputError("the folder for accepted updates is in the inbox: give a private one")
        self._lock = threading.Lock()
        self._pipeline = pipeline
        self._key = public_key_of(public_key) if public_key else b""
        self._subject = _normal(subject or "")
        self._inbox = Inbox(Path(inbox))
        owners = {BUNDLE: ""} | dict.fromkeys(PERSONAL, self._subject)
        self._kept = {kind: Kept(Path(folder), kind, self._key, o) for kind, o in owners.items()}
        self._unreported = [receipt for kind in self._kept for receipt in self._restore(kind)]
        for receipt in self._unreported:
            leave(receipt, self._inbox.folder)

    def poll(self) -> list[Receipt]:
        """Judge what has arrived. Call it before each batch; no file makes it raise.

        The first call also returns a receipt for each kept file that was not used at opening.
        """
        with self._lock:
            receipts, self._unreported = self._unreported, []
            for arrival in self._inbox.arrivals():
                if receipt := self._judge(arrival):
                    leave(receipt, self._inbox.folder)
                    receipts.append(receipt)
            return receipts

    def _judge(self, arrival: Arrival) -> Receipt | None:
        name = arrival.path.name.encode(errors="replace").decode()
        receipt = Receipt(name, None, None, False, "")
        try:
            contents = arrival.read()
            if arrival.has_changed() or (
                may_be_unfinished(contents) and not arrival.has_rested(SETTLE_S)
            ):
                return None
            update = self._verified(contents)
            receipt = receipt._replace(kind=update.kind, version=update.version)
            self._accept(update, contents)
            receipt = receipt._replace(accepted=True, reason="it is in use")
        except OSError as error:  # the device's fault, not the file's
            reason = (
                f"it cannot be kept ({error.strerror}), so it waits in the inbox: free some space "
                "on the device"
            )
            return receipt._replace(reason=reason) if self._inbox.put_off(arrival) else None
        except Exception as error:  # whatever a file does, the recording must go on
            receipt = receipt._replace(reason=_reason(error))
        self._inbox.remove(arrival)
        return receipt

    def _verified(self, contents: bytes) -> Update:
        if not self._key:
            raise InputError(
                "the device has no public key: give the app the line that kinetrace keygen printed"
            )
        return verify(contents, self._key)

    def _accept(self, update: Update, contents: bytes) -> None:
        self._check_subject(update)
        kept = self._kept[update.kind]
        if update.version <= (highest := max(kept.versions(), default=0)):
            fact = (
                "is in use already"
                if update.version == kept.in_use
                else f"is not newer than {highest}, which was pushed before"
            )
            raise InputError(
                f"version {update.version} {fact}: push a {update.kind} with a higher version"
            )
        with kept.counting_crashes(update.version):
            loaded = payload_of(update)
            try_out(loaded, self._pipeline.runtime)
        # Kept before it is used, so that no epoch names a version which a restart would forget.
        kept.add(update.version, contents)
        put_to_use(loaded, self._pipeline)
        kept.in_use = update.version

    def _check_subject(self, update: Update) -> None:
        if update.kind in PERSONAL and not self._subject:
            raise InputError("the device has no subject: tell the app whose it is")
        if update.kind in PERSONAL and _normal(update.subject) != self._subject:
            raise InputError(
                f"it is the {update.kind} of {update.subject!r}, but the device belongs to "
                f"{self._subject!r}: push that person's"
            )

    def _restore(self, kind: str) -> list[Receipt]:
        kept, receipts = self._kept[kind], []
        try:
            versions, others = kept.versions(), kept.of_others()
        except OSError as error:
            reason = f"the kept {kind}s cannot be listed ({error.strerror}): check the app's folder"
            return [Receipt(kind, kind, None, False, reason)]
        if others and not versions:
            owner = "key" if kind == BUNDLE else "key or subject"
            reason = f"the kept {kind} came under another {owner}, so it is not used: push one anew"
            return [Receipt(others[-1].name, kind, None, False, reason)]
        for version in versions:
            path = kept.path(version)
            try:
                with kept.counting_crashes(version):
                    update = self._verified(Arrival.at(path).read())
                    self._check_subject(update)
                    if (update.kind, update.version) != (kind, version):
                        raise InputError("it holds another update than its name says")
                    put_to_use(payload_of(update), self._pipeline)
            except Exception as error:
                reason = (
                    f"the kept {kind} no longer loads, so an earlier one stands in until a higher "
                    f"version is pushed ({_reason(error)})"
                )
                receipts.append(Receipt(path.name, kind, version, False, reason))
            else:
                kept.in_use = version
                break
        return receipts


def _normal(subject: str) -> str:
    """An accented letter has two spellings in Unicode, and keyboards differ in which they give."""
    return unicodedata.normalize("NFC", subject)


def _reason(error: Exception) -> str:
    if isinstance(error, KinetraceError):
        return " ".join(str(error).split())[:2000]
    return f"it cannot be used ({repr(error)[:200]}): make it again, or update Kinetrace"
