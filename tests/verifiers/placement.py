from fractions import Fraction
from math import inf


def agreement(one, other):
    return Fraction(sum(a == b for a, b in zip(one, other, strict=True)), len(one))


def jaccard(one, other):
    return Fraction(sum(map(min, one, other)), sum(map(max, one, other)) or 1)


class PlainPlacer:
    """In exact fractions, with every mean worked out anew."""

    def __init__(self, edges, clusters, features, similarity):
        self.edges, self.clusters = {frozenset(edge) for edge in edges}, list(map(set, clusters))
        self.features, self.similarity = features, similarity
        self.kinds = list(next(iter(features.values())))

    def means(self, pairs):
        pairs = list(pairs)
        total = {
            k: sum(self.similarity(self.features[u][k], self.features[v][k]) for u, v in pairs)
            for k in self.kinds
        }
        return {kind: value / len(pairs) if pairs else 0 for kind, value in total.items()}

    def connectivity(self, cluster):
        return self.means(edge for edge in self.edges if edge <= cluster)

    def dominant(self, cluster):
        return max(self.kinds, key=self.connectivity(cluster).get)

    def add(self, node, links):
        """Returns the fit, and the name of each branch that was taken."""
        fit, joined, brought, branches = "worst", [], [], set()
        touched = [cluster for cluster in self.clusters if cluster & links]
        if touched:
            tried = max(touched, key=lambda cluster: len(cluster & links))
            z, own, d = (
                self.means((node, v) for v in links & tried),
                self.connectivity(tried),
                self.dominant(tried),
            )
            outside = self.means((node, v) for v in links - tried)
            belonging = {k: z[k] / outside[k] if outside[k] else inf for k in self.kinds}
            others = [k for k in self.kinds if k != d and z[k] > own[k]]
            fit = [["worst", "bad"], ["best", "good"]][z[d] > own[d]][bool(others)]
            for cluster in touched:
                k = self.dominant(cluster)
                attracts = (
                    self.means((node, v) for v in links & cluster)[k]
                    >= self.connectivity(cluster)[k]
                )
                if (
                    cluster is not tried
                    and attracts
                    and (belonging[k] < 1 if fit == "best" else k in others)
                ):
                    joined.append(cluster)
            branches.add(f"{fit}, {'attracted' if joined else 'alone'}")
            joined += [tried] * (fit in ("best", "good"))
            if fit == "best" and belonging[d] < 1:
                brought = [v for v in links - tried if self.means([(node, v)])[d] > z[d]]
                tried.update(brought)
                branches.add("best, brings")
        for cluster in joined:
            cluster.add(node)
        if not joined:
            self.clusters.append({node} | links)
        self.edges |= {frozenset((node, v)) for v in links}
        return fit, branches
