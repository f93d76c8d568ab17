"""Whether kernels run as fast from our short compiler pipeline as from Numba's own.

Two processes, each with a cache of its own, take turns at the same jobs.
"""

import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from statistics import geometric_mean

from coterie.tools.experiments.measuring import race

ROUNDS, NODES, QUERIES = 15, 50_000, 150


def jobs(folder):
    import coterie

    from benchmarks.harness import edge_list, store_of

    text = edge_list("dense", NODES)
    plain, indexed = (coterie.open(store_of(text, indexed=each)) for each in (False, True))
    sparse = coterie.open(store_of(edge_list("sparse", NODES)))
    coterie.generate.uncertain(sparse, f"{folder}/uncertain.zarr", noise=0.1)
    uncertain = coterie.open(f"{folder}/uncertain.zarr")
    named, output = f"{folder}/named.txt", f"{folder}/out.zarr"
    coterie.export(coterie.relabel(uncertain, "n{}".format), named)
    partition = coterie.detect(uncertain)

    def searches(graph, method, count=QUERIES):
        return lambda: [coterie.search(graph, n, method=method, max_size=300) for n in range(count)]

    return {
        "conversion": lambda: coterie.convert(text, output, overwrite=True),
        "conversion with names": lambda: coterie.convert(named, output, overwrite=True),
        "conversion and index": lambda: coterie.index(
            coterie.convert(edge_list("sparse", NODES), output, overwrite=True)
        ),
        "export": lambda: coterie.export(plain, f"{folder}/out.txt", overwrite=True),
        "auto": searches(plain, "auto", 50),
        "auto, indexed": searches(indexed, "auto"),
        "auto, with probabilities": searches(uncertain, "auto", 1000),
        "usiwo": searches(plain, "usiwo", 50),
        "usiwo, indexed": searches(indexed, "usiwo"),
        "ur": searches(uncertain, "ur", 2000),
        "pagerank": searches(plain, "pagerank"),
        "truss": searches(sparse, "truss"),
        "leiden": lambda: coterie.detect(plain),
        "score": lambda: [coterie.score(uncertain, partition) for _ in range(5)],
        "PageRank": lambda: coterie.rank(plain, "pagerank"),
        "core": lambda: coterie.rank(plain, "core"),
        "links": lambda: coterie.predict_links(uncertain),
    }


def serve(folder):
    all_jobs = jobs(folder)
    for job in all_jobs.values():
        job()
    print(*all_jobs, sep="\t", flush=True)
    for line in sys.stdin:
        all_jobs[line.strip()]()
        print(flush=True)


def main():
    from benchmarks.harness import edge_list, report, require, store_of

    for indexed in (False, True):
        store_of(edge_list("dense", NODES), indexed=indexed)
    store_of(edge_list("sparse", NODES))
    with ExitStack() as stack:
        servers = {}
        for pipeline, switch in (("ours", "0"), ("Numba's", "1")):
            folder = stack.enter_context(tempfile.TemporaryDirectory())
            servers[pipeline] = stack.enter_context(
                subprocess.Popen(
                    [sys.executable, "-m", __spec__.name, folder],
                    env={**os.environ, "NUMBA_CACHE_DIR": folder, "COTERIE_STOCK_PIPELINE": switch},
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    text=True,
                )
            )

        def asking(server):
            def ask(job):
                print(job, file=server.stdin, flush=True)
                require(server.stdout.readline(), f"the job {job} failed")

            return ask

        names, _ = (server.stdout.readline().strip().split("\t") for server in servers.values())
        ratios = []
        for name in names:
            seconds = race({key: asking(each) for key, each in servers.items()}, [name] * ROUNDS)[0]
            ratios.append(seconds["ours"] / seconds["Numba's"])
            report(name, f"{1e3 * seconds['ours']:.0f} ms, {ratios[-1]:.2f} times as long", "1")
        report("geometric mean", f"{geometric_mean(ratios):.2f} times as long", "1")


if __name__ == "__main__":
    serve(*sys.argv[1:]) if sys.argv[1:] else main()
