"""The formats in which nodes and edges are elements with attributes: GraphML, GEXF, GML, JSON."""
