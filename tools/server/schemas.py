"""What requests may say and what replies hold. The OpenAPI description is made from these."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

Node = int | str
_MOST_NODES, MOST_LISTED = 1000, 100


def _option(description: str, **limits: Any) -> Any:
    return Field(None, description=description, **limits)


def _repeated(description: str) -> Any:
    return Field([], description=f"{description} It may be repeated.", max_length=_MOST_NODES)


class Filters(BaseModel):
    """Those of `Graph.view`."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    since: str | None = _option("Use only records from this time on, or from a span such as 30d.")
    until: str | None = _option("Use only records before this time.")
    kinds: list[str] = _repeated("Use only records of this kind.")
    mutual: bool | None = _option("Use only edges that have records in both directions.")
    min_probability: float | None = _option("Use only edges with at least this probability.")
    min_weight: float | None = _option("Use only edges with at least this weight.")
    exclude: list[str] = _repeated("Leave out this node.")
    where: list[str] = _repeated("Use only nodes that pass, as in country=NL,BE or age=18..65.")


class Timed(Filters):
    timeout: float | None = _option("The time budget in seconds, at most the server's.", ge=0)


class NamesQuery(Timed):
    prefix: str = Field("", description="The start of the names.")
    limit: int = Field(20, description="The most names to list.", ge=1, le=MOST_LISTED)


class NodeQuery(Timed):
    node: str = Field(description="The node's name.")
    limit: int = Field(10, description="The most neighbours to list.", ge=1, le=MOST_LISTED)


class SearchQuery(Timed):
    """Those of `coterie.search` that name no file."""

    node: Annotated[list[str], Field(min_length=1, max_length=_MOST_NODES)] = Field(
        description="The node to start from. Repeat it for several that belong together."
    )
    method: str | None = _option("auto, siwo, usiwo, r, ur, urk, pagerank or truss.")
    max_size: int | None = _option("The most members, at most the server's limit.")
    size: int | None = _option("For auto: exactly this many members, within that limit.")
    resolution: float | None = _option("For auto: a higher value gives smaller communities.")
    attributes: list[str] = _repeated("For auto: prefer nodes that are alike in this attribute.")
    calibrated: bool | None = _option(
        "Whether to use the server's calibration. By default auto does, unless it is given a size"
        " or a resolution."
    )
    weighted: bool | None = _option("Whether auto and pagerank use the weights.")
    threshold: float | None = _option("For siwo and usiwo: the gain that a member must exceed.")
    warmup: int | None = _option("For siwo, usiwo and urk: the size of the first stage.")
    alpha: float | None = _option("For pagerank: the chance of returning to the query.")
    epsilon: float | None = _option("For pagerank: the error allowed in the scores.")
    max_region: int | None = _option("For truss: the most nodes to explore.")


class Problem(BaseModel):
    error: str
    suggestions: list[str] = Field([], description="For an unknown node, names that are like it.")


class GraphFacts(BaseModel):
    num_nodes: int
    num_edges: int | None = Field(description="It is null for a view, which has not been counted.")
    names: str = Field(description="int or str.")
    directed: bool
    has_index: bool
    columns: list[str] = Field(description="The values that edges have.")
    attributes: dict[str, str] = Field(description="The type of each attribute of the nodes.")
    kinds: list[str]
    earliest: str | None
    latest: str | None
    timeout: float = Field(description="The server's time budget, in seconds.")
    max_size: int = Field(description="The server's limit on a community's size.")
    calibrated: bool


class NameList(BaseModel):
    nodes: list[str] = Field(description="Always texts, as they can be passed in `node`.")


class NodeFacts(BaseModel):
    node: Node
    degree: int
    attributes: dict[str, Any]
    neighbors: list[dict[str, Any]] = Field(description="The most similar, with their values.")
    complete: bool = Field(description="If time ran out, neighbours come by their values instead.")


class Found(BaseModel):
    """A `coterie.Community`."""

    nodes: list[Node]
    gains: list[float]
    stop: str
    complete: bool
    strength: float
    visited: int
    seconds: float
    score: float | None
    connected: bool | None


class LevelList(BaseModel):
    levels: list[Found] = Field(description="The smallest comes first.")
