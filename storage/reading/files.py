"""The reader pipeline: each file to the reader of its format, and all edges to one sink."""

from collections.abc import Sequence

from coterie.storage.reading.edges import EdgeSink, Reading
from coterie.storage.reading.formats.detection import find_layout, special_format
from coterie.storage.reading.formats.graphml import read_graphml
from coterie.storage.reading.formats.pajek import read_pajek
from coterie.storage.reading.formats.parquet import read_parquet
from coterie.storage.reading.job import Job
from coterie.storage.reading.options import ReadOptions
from coterie.storage.reading.text.lines import read_lines
from coterie.storage.reading.text.streams import TextStream, source_size
from coterie.storage.runtime.log import Progress
from coterie.storage.runtime.resources import Budget
from coterie.storage.runtime.types import PathLike

_READERS = {"graphml": read_graphml, "pajek": read_pajek, "parquet": read_parquet}


def read_files(
    sources: Sequence[PathLike],
    options: ReadOptions,
    sink: EdgeSink,
    budget: Budget,
    progress: Progress,
) -> Reading:
    """An `EdgeSource`, once the first two arguments are bound."""
    sizes = [source_size(source) for source in sources]
    job = Job(options, sink, budget, progress, None if None in sizes else sum(filter(None, sizes)))
    for source, size in zip(sources, sizes, strict=True):
        with TextStream(source, options.get("encoding")) as stream:
            if special := special_format(stream, options):
                _READERS[special](stream, job)
            else:
                read_lines(stream, find_layout(stream, options), job, alone=len(sources) == 1)
            job.done_bytes += size or stream.consumed
    return job.finish()
