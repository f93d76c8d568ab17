import numpy as np
import pytest

import coterie
from coterie.algorithms.generate import lfr, planted
from coterie.generate import edge_output

from helpers import adjacency_of


def generated(generator, folder, **settings):
    """Degrees, community sizes, and for each half-edge whether it leaves its community."""
    generator(folder / "g.zarr", truth=folder / "truth", **settings)
    store = coterie.open(folder / "g.zarr")._fast.store
    communities = [
        np.array(line.split(), int) for line in (folder / "truth").read_text().splitlines()
    ]
    sizes, degrees = np.array(list(map(len, communities))), np.diff(store.for_lookup("indptr"))
    assert sorted(np.concatenate(communities)) == list(range(len(degrees)))
    labels = np.repeat(np.arange(len(sizes)), sizes)[np.argsort(np.concatenate(communities))]
    return degrees, sizes, np.repeat(labels, degrees) != labels[store.for_lookup("indices")]


def exponent(values, low):
    """Of a power law, from the counts in two octaves."""
    lower, upper = (((values >= at) & (values < 2 * at)).sum() for at in (low, 2 * low))
    return 1 + np.log2(lower / upper)


@pytest.mark.parametrize(
    ("mixing", "degree_exponent", "community_exponent"), [(0.1, 2, 1), (0.5, 3, 2)]
)
def test_lfr_comes_out_as_asked(mixing, degree_exponent, community_exponent, tmp_path):
    degrees, sizes, leaves = generated(
        coterie.generate.lfr,
        tmp_path,
        nodes=100_000,
        degree=25,
        max_degree=100,
        mixing=mixing,
        degree_exponent=degree_exponent,
        community_exponent=community_exponent,
        min_community=30,
        max_community=200,
    )
    assert degrees.mean() == pytest.approx(25, rel=0.01)
    assert 95 < degrees.max() <= 100
    assert exponent(degrees, 20) == pytest.approx(degree_exponent, abs=0.1)
    assert 30 <= sizes.min() < sizes.max() <= 200
    assert exponent(sizes, 35) == pytest.approx(community_exponent, abs=0.25)
    assert leaves.mean() == pytest.approx(mixing, abs=0.005)
    own_mixing = np.add.reduceat(leaves, np.cumsum(degrees) - degrees, dtype=int) / degrees
    assert own_mixing.std() < 0.04


@pytest.mark.slow
def test_lfr_with_hubs(tmp_path):
    settings = {"nodes": 600_000, "degree": 15, "max_degree": 200_000, "degree_exponent": 1.95}
    degrees, _, leaves = generated(coterie.generate.lfr, tmp_path, mixing=0.3, **settings)
    assert degrees.max() > 100_000
    assert degrees.mean() == pytest.approx(15, rel=0.2)
    assert leaves.mean() == pytest.approx(0.3, abs=0.1)


def test_lfr_says_when_the_communities_are_too_small(tmp_path, caplog):
    _, _, leaves = generated(
        coterie.generate.lfr, tmp_path, nodes=1000, degree=20, max_community=10
    )
    assert f"the mixing is {leaves.mean():.2f}" in caplog.text


def test_sbm_comes_out_as_asked(tmp_path):
    sizes = [1000, 2000, 3000]
    _, found, leaves = generated(
        coterie.generate.sbm, tmp_path, sizes=sizes, p_in=0.05, p_out=0.002
    )
    inside = sum(size * (size - 1) for size in sizes)
    assert found.tolist() == sizes
    assert (~leaves).sum() / inside == pytest.approx(0.05, rel=0.01)
    assert leaves.sum() / (6000 * 5999 - inside) == pytest.approx(0.002, rel=0.03)


def test_sbm_at_its_extremes(tmp_path):
    degrees, _, _ = generated(coterie.generate.sbm, tmp_path, sizes=[4, 1], p_in=1, p_out=0)
    assert sorted(degrees) == [0, 3, 3, 3, 3]


def test_a_text_is_seeded_shuffled_and_the_same_graph_as_the_store(tmp_path, monkeypatch):
    for module in (lfr, planted):
        monkeypatch.setattr(module, "BATCH_EDGES", 1000)
    monkeypatch.setattr(edge_output, "_PILE_EDGES", 5000)
    for name, options in {
        "a": {"threads": 1},
        "b": {"threads": 3},
        "c": {"seed": 1},
        "d.zarr": {},
    }.items():
        coterie.generate.lfr(tmp_path / name, nodes=4000, **options)
    assert (
        (tmp_path / "a").read_bytes()
        == (tmp_path / "b").read_bytes()
        != (tmp_path / "c").read_bytes()
    )
    assert adjacency_of(coterie.open(tmp_path / "a")) == adjacency_of(
        coterie.open(tmp_path / "d.zarr")
    )
    ends = np.loadtxt(tmp_path / "a", int)
    assert len(np.unique(ends[:100])) > 180  # nearby lines share no more nodes than by chance
    assert np.abs(ends[:, 0] - ends[:, 1]).mean() == pytest.approx(4000 / 3, rel=0.05)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"degree": 50, "max_degree": 20}, "cannot be reached"),
        ({"max_degree": 100}, "too large"),
        ({"mixing": 1.5}, "mixing=1.5"),
        ({"min_community": 60, "max_community": 70}, "cannot be split"),
    ],
)
def test_settings_that_cannot_be_met(settings, message, tmp_path):
    with pytest.raises(coterie.CoterieError, match=message):
        coterie.generate.lfr(tmp_path / "g", nodes=100, **settings)
