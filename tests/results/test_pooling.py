import numpy as np
import pytest

import mcpoisson as mc
from tests.results.test_files import REDUCERS
from tests.statistical import assert_estimates
from tests.statistics.outputs.test_outputs import Top, normals


def test_pooling_matches_one_pass_in_any_order(tmp_path):
    parts = [mc.run(normals, 4000 + seed, seed=seed, reducers=REDUCERS) for seed in (1, 2, 3)]
    parts[0].save(tmp_path / "first.mcp")
    pooled = mc.pool([parts[2], mc.load(tmp_path / "first.mcp"), parts[1]], reducers={"top": Top()})
    values = np.concatenate(
        [mc.samples(normals, 4000 + s, seed=s)["value"].compute() for s in (1, 2, 3)]
    )
    assert pooled == mc.pool(parts, reducers=REDUCERS)
    assert (pooled.replications, pooled.seed, pooled.to_dict()["seeds"]) == (
        12_006,
        None,
        ["1", "2", "3"],
    )
    assert pooled["value"].variance == pytest.approx(values.var(ddof=1), rel=1e-13)
    assert np.array_equal(pooled["bins"].counts, np.histogram(values, [-1, 0, 2.5])[0])
    assert_estimates(pooled["value"], 0, ceiling=0.02)
    with pytest.raises(ValueError, match="seed 2, so their streams overlap"):
        mc.pool([pooled, parts[1]])
    with pytest.raises(ValueError, match="needs the reducer 'top'"):
        mc.pool(parts)


def test_results_of_different_models_do_not_pool():
    with pytest.raises(ValueError, match=r"model\.lam was 3\.0 and is now 4\.0"):
        mc.pool([mc.run(mc.models.Poisson(lam), 10, seed=lam) for lam in (3, 4)])


def test_pooled_counts_keep_the_edges_that_they_were_counted_between():
    counted = {"bands": mc.Histogram("count", [0, 5, 20])}
    parts = [mc.run(mc.models.Poisson(4), 100, seed=seed, reducers=counted) for seed in (1, 2)]
    pooled = mc.pool(parts, reducers={"bands": mc.Histogram("count", [0, 1, 2])})
    assert pooled["bands"].edges.tolist() == [0, 5, 20]
