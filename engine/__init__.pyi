# The public names. Type checkers read this file, and so does `__init__.py`.

from . import generate as generate
from .detection import components as components
from .detection import detect as detect
from .errors import CoterieError as CoterieError
from .graphs.editing.relabeling import relabel as relabel
from .graphs.editing.subgraphs import ego as ego
from .graphs.editing.subgraphs import subgraph as subgraph
from .graphs.editing.updating import update as update
from .graphs.exporting import export as export
from .graphs.graph import Graph as Graph
from .graphs.indexing import index as index
from .graphs.loading import convert as convert
from .graphs.loading import from_edges as from_edges
from .graphs.loading import open as open
from .graphs.verifying import verify as verify
from .interop.importing import from_igraph as from_igraph
from .interop.importing import from_networkx as from_networkx
from .interop.importing import from_pandas as from_pandas
from .interop.importing import from_scipy as from_scipy
from .links.evaluation import evaluate_links as evaluate_links
from .links.prediction import link_scores as link_scores
from .links.prediction import predict_links as predict_links
from .local.calibration import calibrate as calibrate
from .local.evaluation import evaluate as evaluate
from .local.searching import search as search
from .local.searching import search_levels as search_levels
from .local.searching import search_many as search_many
from .local.searching import warm_up as warm_up
from .placement.features import read_features as read_features
from .placement.placer import Placer as Placer
from .ranking import rank as rank
from .results.community import Community as Community
from .results.community import Interrupted as Interrupted
from .results.node_files import read_nodes as read_nodes
from .results.node_maps import Partition as Partition
from .results.node_maps import Scores as Scores
from .results.outputs import check_output as check_output
from .results.outputs import write_table as write_table
from .scoring import score as score
from .uncertainty import Estimate as Estimate
from .uncertainty import expected_modularity as expected_modularity
from .uncertainty import member_reliability as member_reliability
from .uncertainty import reliability as reliability

__version__: str
