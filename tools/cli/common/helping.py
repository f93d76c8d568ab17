"""A command's help: its options in groups, and an example at the end."""

from typing import Any

from typer.core import TyperCommand

from coterie.tools.cli.common.flags import (
    COMMUNITY_PICTURE_FLAGS,
    READ_FLAGS,
    SEARCH_SETTINGS,
    VIEW_FLAGS,
)

_GROUPS = {
    "Settings of particular methods": {
        *(flag.parameter.name for flag in SEARCH_SETTINGS),
        *(
            "epsilon",
            "eta",
            "mu",
            "parameter",
            "strategy",
            "overlapping",
            "model",
            "exponent",
            "beta",
            "worlds",
        ),
        *("damping", "seeds", "seed_weights", "tolerance", "invert_weights", "steps"),
    },
    "Starting from an earlier partition": {"initial", "initial_format", "fixed", "changes"},
    "Reading a file of communities": {
        *("partition_format", "truth_format", "examples_format", "clusters_format"),
        *("community_column", "node_order"),
    },
    "Output": {
        "output",
        "output_format",
        "overwrite",
        "as_json",
        "graphml",
        "community_graph",
    },
    "The picture": {flag.parameter.name for flag in COMMUNITY_PICTURE_FLAGS},
    "Using a part of the graph": {flag.parameter.name for flag in VIEW_FLAGS},
    "Time, memory and cores": {"timeout", "memory", "threads", "scheduler", "temp_dir"},
    "Reading the graph's file": {flag.parameter.name for flag in READ_FLAGS},
}
EXAMPLES = {
    "search": "edges.txt 42 --timeout 0.5 --plot community.png",
    "evaluate": "edges.txt known.txt --method auto,usiwo",
    "calibrate": "edges.txt known.txt",
    "detect": "edges.txt --max-size 50 --levels -o communities.csv",
    "components": "edges.txt -o components.csv",
    "score": "edges.txt communities.csv --truth known.txt",
    "reliability": "edges.txt 42 43 44",
    "rank": "edges.txt --measure pagerank --top 10",
    "links": "edges.txt --node 42 --top 10",
    "place": "edges.txt --clusters old.txt --features f.csv --arrivals new.txt -o placed.csv",
    "convert": "edges.txt.gz -o graph.zarr --index",
    "info": "edges.txt",
    "index": "graph.zarr",
    "pack": "graph.zarr -o graph.packed.zarr --index",
    "update": "graph.zarr --add new.csv --remove old.csv",
    "subgraph": "graph.zarr --min-probability 0.7 -o strong.zarr",
    "relabel": "graph.zarr names.tsv -o named.zarr",
    "export": "graph.zarr --partition communities.csv -o graph.graphml",
    "verify": "graph.zarr",
    "serve": "graph.zarr --port 8000",
    "compile": "--threads 4",
    "generate lfr": "--nodes 10000 --mixing 0.3 -o graph.zarr",
    "generate sbm": "--sizes 50,50 --p-in 0.3 --p-out 0.01 -o edges.txt",
    "generate uncertain": "graph.zarr --noise 0.2 -o uncertain.zarr",
    "experiment budget": "graph.zarr --truth known.txt -o results",
    "experiment scale": "-o results",
    "experiment threshold": "-o results",
}


class GroupedCommand(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        """The arguments as they were declared, and the flags that must be given."""
        pieces = []
        for each in self.get_params(ctx):
            if each.param_type_name == "argument":
                name = str(each.metavar).strip("[]")
                pieces.append(name if each.required else f"[{name}]")
            elif each.required:
                pieces.append(f"{min(each.opts, key=len)} {each.metavar}")
        return [*pieces, "[OPTIONS]"]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[Any]] = {title: [] for title in ("Arguments", "Options", *_GROUPS)}
        for parameter in self.get_params(ctx):
            groups = (title for title, names in _GROUPS.items() if parameter.name in names)
            if parameter.param_type_name == "argument":
                title = "Arguments"
            else:
                title = "Options" if parameter.required else next(groups, "Options")
            if record := parameter.get_help_record(ctx):
                name, text = record  # Typer puts the Python type after an argument's name
                sections[title].append((name.split()[0] if title == "Arguments" else name, text))
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        name = ctx.command_path.partition(" ")[2]
        with formatter.section("Example"):
            formatter.write(f"  coterie {name} {EXAMPLES[name]}\n")
