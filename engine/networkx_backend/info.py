"""What NetworkX learns of the backend. Every `import networkx` loads it, so it imports nothing."""

_DETECTION = (
    "A seed gives a repeatable result, but not the one that NetworkX gives for that seed.\n"
    "Weights are rounded to single precision, and must not be negative."
)
_WEIGHTED = "Weights must not be negative."
_NOTES = {
    "connected_components": "",
    "core_number": "",
    "is_connected": "",
    "is_weakly_connected": "",
    "leiden_communities": _DETECTION,
    "leiden_partitions": _DETECTION,
    "louvain_communities": _DETECTION,
    "louvain_partitions": _DETECTION,
    "modularity": _WEIGHTED,
    "node_connected_component": "",
    "number_connected_components": "",
    "number_weakly_connected_components": "",
    "pagerank": _WEIGHTED,
    "weakly_connected_components": "",
}


def backend_info() -> dict[str, object]:
    return {
        "backend_name": "coterie",
        "project": "coterie",
        "package": "coterie",
        "short_summary": "Compiled methods on all cores, also for graphs larger than memory.",
        "functions": {name: {"additional_docs": note} for name, note in _NOTES.items()},
    }
