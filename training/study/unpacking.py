"""A participant's parcels, opened with the study's private key, as a store and raw batches."""

from collections.abc import Callable, Sequence
from pathlib import Path

from ...edge import Batch, InputError, KinetraceError, Store
from ...edge.sync import sealing
from ...edge.sync.parcel import Parcel
from ...edge.sync.rows import merge


def unpack(
    subject: str,
    devices: Sequence[Sequence[Path]],
    private_key: bytes,
    store: Store,
    note: Callable[[str], None],
    raw_folder: Path | None = None,
) -> None:
    """``devices`` has each device's parcels. One that cannot be opened is noted and passed over."""

    def opened(path: Path) -> Parcel:
        return Parcel.unpack(
            sealing.unseal(path.read_bytes(), private_key, sealing.PARCEL, subject)
        )

    faults: list[str] = []
    for device, paths in enumerate(devices):
        # Later parcels correct the gaps of earlier ones. Their numbers are sealed in with them.
        in_order = []
        for path in paths:
            try:
                if (parcel := opened(path)).tables:
                    in_order.append((parcel.number, path))
                elif raw_folder:
                    Batch.unpack(parcel.batch)
                    raw_folder.mkdir(exist_ok=True)
                    (raw_folder / f"{device}-{parcel.number:012}.batch").write_bytes(parcel.batch)
            except InputError as error:
                faults.append(f"parcel {path.stem[:12]}: {error}")
        for _, path in sorted(in_order):
            try:
                merge(store, opened(path).tables)
            except (KinetraceError, ValueError) as error:
                faults.append(f"parcel {path.stem[:12]}: {error}")
    if faults and len(faults) == sum(map(len, devices)):
        raise InputError(f"no upload of {subject} can be read; {faults[0]}")
    for fault in faults:
        note(f"Left out {fault}.")
