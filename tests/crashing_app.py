"""What the kill test runs in a process of its own."""

import time

from kinetrace.edge import Pipeline


def deliver(path, packed, acknowledged, redeliver, started):
    """An app: it frees a batch once that is committed, though it may be slow to."""
    with Pipeline(path) as pipeline:
        started.send(None)
        for index in range(max(acknowledged.value - redeliver, 0), len(packed)):
            pipeline.push(packed[index])
            acknowledged.value = max(acknowledged.value, index + 1)
    time.sleep(60)
