import itertools

from hypothesis import given
from hypothesis import strategies as st

import mcpoisson as mc
from mcpoisson.engine import forest, plan
from mcpoisson.engine.job import checked_job


def pair(a, b):
    return (a, b)


@given(st.integers(1, 300), st.sets(st.integers(1, 299)))
def test_any_cuts_merge_along_the_same_tree(chunks, cuts):
    leaves = [forest.Node(c, 1, c) for c in range(chunks)]
    ends = [0, *sorted(c for c in cuts if c < chunks), chunks]
    parts = [forest.extended((), leaves[a:b], pair) for a, b in itertools.pairwise(ends)]
    joined = forest.extended((), itertools.chain(*parts), pair)
    assert joined == forest.extended((), leaves, pair)
    assert len(joined) == chunks.bit_count()


@given(st.integers(1, 2**63 - 1), st.integers(1, 2**30))
def test_a_plan_covers_its_replications(replications, hint):
    def model(rng, n): ...

    model.chunk_hint = hint
    job = checked_job(model, replications, 1, None, None, "cpu")
    assert job.chunk_size.bit_count() == 1
    assert job.chunk_size <= hint
    assert 0 < job.size_of(job.chunks - 1) == replications - (job.chunks - 1) * job.chunk_size


@given(st.integers(0, 10**15), st.integers(1, 5000), st.integers(1, 100))
def test_a_span_splits_evenly(start, length, most):
    leaves = plan.split(range(start, start + length), most)
    assert list(itertools.chain(*leaves)) == list(range(start, start + length))
    assert max(map(len, leaves)) <= min(most, min(map(len, leaves)) + 1)


def test_looks_are_fixed_and_at_most_a_quarter_apart():
    looks = [c for c in range(70) if plan.is_look(c)]
    assert looks == [1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 20, 24, 28, 32, 40, 48, 56, 64]


def test_default_chunk_sizes_are_pinned():
    models = (len, mc.models.Poisson(3), mc.models.HPP(3, 10))
    sizes = [[plan.default_chunk_size(m, n) for n in (10, 10**6, 10**13)] for m in models]
    assert sizes == [[1024, 4096, 65536], [262144, 262144, 1048576], [4096, 4096, 16384]]
