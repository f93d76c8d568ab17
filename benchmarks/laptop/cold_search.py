"""Answers each line of JSON with one cold search. It runs under any release of Coterie."""

import json
import os
import resource
import signal
import sys
import threading
import time
from pathlib import Path

import coterie

LIMIT_SECONDS = 20


def cold_search(store, query, method):
    coterie.search(coterie.from_edges([0], [1]), 0, method=method)  # loads the kernels
    for thread in threading.enumerate():  # an earlier search may still be reading ahead
        if "_request_tables" in thread.name:
            thread.join()
    time.sleep(0.2)  # pages that are on their way cannot be evicted
    for file in filter(Path.is_file, Path(store).rglob("*")):
        with file.open("rb") as handle:
            os.posix_fadvise(handle.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    with coterie.open(store) as graph:
        blocks, started = resource.getrusage(resource.RUSAGE_SELF).ru_inblock, time.perf_counter()
        signal.alarm(LIMIT_SECONDS)
        try:
            found = coterie.search(graph, query, method=method)
        except coterie.Interrupted as interrupted:
            found = interrupted.partial
        signal.alarm(0)
        seconds = time.perf_counter() - started
        read = 512 * (resource.getrusage(resource.RUSAGE_SELF).ru_inblock - blocks)
        return {"seconds": seconds, "read": read, "size": len(found), "done": found.complete}


if __name__ == "__main__":
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    for line in sys.stdin:
        print(json.dumps(cold_search(*json.loads(line))), flush=True)
