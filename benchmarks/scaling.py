"""Peak memory and CPU time of `kinetrace simulate` on 1 and on 10 generated days."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path


def write_trace(path: Path, days: int) -> None:
    import pyarrow as pa
    import pyarrow.csv
    import pyarrow.parquet

    from kinetrace.simulator.generated import generated_trace

    schema = pa.schema({"time": pa.float64()} | dict.fromkeys("xyz", pa.float32()))
    writer = pyarrow.csv.CSVWriter if path.suffix == ".csv" else pyarrow.parquet.ParquetWriter
    with writer(path, schema) as file:
        for chunk in generated_trace(days).chunks:
            columns = [chunk.time_ns // 10**6 / 1000, *chunk.acc_mps2.round(4).T]
            file.write_table(pa.table(columns, schema=schema))


def measure(path: Path) -> tuple[float, float]:
    """Return (peak MB, CPU seconds)."""
    command = ["-m", "kinetrace.cli", "simulate", path, "--quiet", "--out", path.parent / "out"]
    _, status, usage = os.wait4(subprocess.Popen([sys.executable, *command]).pid, 0)
    if status:
        sys.exit("simulate failed")
    return usage.ru_maxrss / 1024, usage.ru_utime + usage.ru_stime


def main() -> None:
    print("| Trace | Days | Peak MB | CPU s |\n| --- | --- | --- | --- |")
    for suffix in ("csv", "parquet"):
        for days in (1, 10):
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder) / f"trace.{suffix}"
                # In a process of its own: a child's peak memory starts at its parent's.
                writer = multiprocessing.Process(target=write_trace, args=(path, days))
                writer.start()
                writer.join()
                print("| {} | {} | {:.0f} | {:.1f} |".format(suffix, days, *measure(path)))


if __name__ == "__main__":
    main()
