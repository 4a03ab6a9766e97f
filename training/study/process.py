"""Many people's traces or uploads into partitioned Parquet, on Dask."""

import json
import logging
import os
import shutil
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from ...edge import InputError
from ...edge.errors import writing_to
from ...edge.updates.files import discard, write_whole
from ...simulator.days.results import write_table
from ...simulator.readers.named import NamedTable, rows_by_name
from ..energy.people import PERSON_COLUMNS, Details
from .jobs import Job, Outcome, run_job
from .tables import COHORT_FORMAT_VERSION, TABLES, partition_of

OUTCOMES_FILE = "outcomes.csv"

_DONE = "done"


def with_details(
    jobs: Sequence[Job], people: str | os.PathLike[str] | None, profiles: Path | None
) -> list[Job]:
    """Each person's weight and so on and zone from a table, and their profile from a folder."""
    changes: dict[str, dict[str, object]] = {job.subject: {} for job in jobs}
    if people is not None:
        table = NamedTable(
            people,
            {**PERSON_COLUMNS, "timezone": ("zone",)},
            ("subject", "sex", "timezone"),
            lambda _: None,
        )
        table.require(
            "subject", layout="subject, and any of weight_kg, height_cm, age_y, sex and timezone"
        )
        details, zones = Details(table), table.texts("timezone")
        for name, rows in rows_by_name(table.texts("subject")).items():
            changes[name] = {"person": details.of(name, rows)[0]} | (
                {"timezone": zones[rows[0]]} if zones[rows[0]] else {}
            )
    if profiles is not None and not profiles.is_dir():
        raise InputError(f"{profiles} is no folder: give the --out of kinetrace calibrate")
    for path in profiles.glob("*.json") if profiles else ():
        changes.setdefault(path.stem, {})["profile"] = path.absolute()
    return [replace(job, **changes[job.subject]) for job in jobs]  # type: ignore[arg-type]


def process(
    jobs: Sequence[Job],
    out: str | os.PathLike[str],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    report: Callable[[Outcome, bool], None] = lambda outcome, is_new: None,
) -> list[Outcome]:
    """People whose input has not changed since they were done are left as they are.

    Args:
        workers: local processes; by default one for each core. With 1 it runs without Dask.
        scheduler: the address of a cluster that sees the same files, in place of local processes.
    """
    folder = Path(out).absolute()
    if not jobs:
        raise InputError("there is no trace and no upload to process: check the path")
    if twice := [
        name for name, count in Counter(job.subject.lower() for job in jobs).items() if count > 1
    ]:
        raise InputError(
            f"{twice[0]} is there twice: give each person one trace, under a name of their own"
        )
    if workers is not None and (workers < 1 or scheduler):
        raise InputError("--workers must be 1 or more, and is not for a --scheduler's cluster")
    with writing_to(folder):
        (folder / _DONE).mkdir(parents=True, exist_ok=True)
        prints, outcomes = {job.subject: job.fingerprint() for job in jobs}, {}
        for job in jobs:
            if earlier := _done_before(folder, job.subject, prints[job.subject]):
                outcomes[job.subject] = earlier
                report(earlier, False)
        left = [job for job in jobs if job.subject not in outcomes]
        for job in left:
            discard(_mark_of(folder, job.subject))
        for outcome in _run(left, folder, workers, scheduler):
            _settle(folder, outcome, prints[outcome.subject])
            outcomes[outcome.subject] = outcome
            report(outcome, True)
        in_order = [outcomes[job.subject] for job in jobs]
        rows = ([each.subject, each.days, each.error, " ".join(each.notes)] for each in in_order)
        write_table(folder / OUTCOMES_FILE, ["subject", "days", "error", "notes"], rows)
    return in_order


def forget(out: Path, subject: str) -> None:
    """Remove a person's partitions."""
    discard(_mark_of(out, subject))
    for table in TABLES:
        if (path := partition_of(out, table, subject)).exists():
            shutil.rmtree(path)


def _run(
    jobs: Sequence[Job], out: Path, workers: int | None, scheduler: str | None
) -> Iterator[Outcome]:
    count = min(workers or os.cpu_count() or 1, len(jobs))
    if not jobs or (count == 1 and not scheduler):
        yield from (run_job(job, out) for job in jobs)
        return
    from distributed import Client, KilledWorker, LocalCluster, as_completed

    with ExitStack() as stack:
        try:
            cluster = scheduler or stack.enter_context(
                LocalCluster(
                    n_workers=count, threads_per_worker=1, host="127.0.0.1", dashboard_address=None,
                    silence_logs=logging.ERROR,
                )
            )  # fmt: skip
            client = stack.enter_context(Client(cluster, timeout=20, set_as_default=False))
        except (OSError, ValueError) as error:
            cause = " ".join(str(error).split())[:200]
            raise InputError(f"cannot use the cluster ({cause}): check its address") from None
        subjects = {client.submit(run_job, job, out, pure=False): job.subject for job in jobs}
        for future in as_completed(subjects, loop=client.loop):
            try:
                yield future.result()
            except KilledWorker:
                yield Outcome(
                    subjects[future], 0, [], "it ended several workers: it may need more memory"
                )
            except Exception as error:  # the cluster's own, such as a worker without Kinetrace
                yield Outcome(subjects[future], 0, [], f"the cluster failed with {error!r}"[:300])


def _mark_of(out: Path, subject: str) -> Path:
    partition = partition_of(out, _DONE, subject)
    return partition.with_name(partition.name + ".json")


def _done_before(out: Path, subject: str, fingerprint: str) -> Outcome | None:
    try:
        mark = json.loads(_mark_of(out, subject).read_bytes())
        is_same = (mark["format_version"], mark["fingerprint"]) == (
            COHORT_FORMAT_VERSION,
            fingerprint,
        )
        is_there = all(
            (partition_of(out, table, subject) / "part.parquet").exists() for table in TABLES
        )
        return Outcome(subject, mark["days"], mark["notes"]) if is_same and is_there else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _settle(out: Path, outcome: Outcome, fingerprint: str) -> None:
    """After a failure, earlier tables stay; the person is tried again in the next run."""
    for table in TABLES:
        for draft in partition_of(out, table, outcome.subject).glob(".*"):  # a lost worker's
            discard(draft)
    if not outcome.error:
        mark = {
            "format_version": COHORT_FORMAT_VERSION,
            "fingerprint": fingerprint,
            "days": outcome.days,
            "notes": outcome.notes,
        }
        write_whole(_mark_of(out, outcome.subject), json.dumps(mark).encode())
