import numpy as np
import pytest

import mcpoisson as mc


@pytest.mark.parametrize("servers", [1, 2, 5, 10**9])
def test_waits_match_a_direct_simulation(servers):
    rng = mc.Stream(1)
    arrivals = mc.hpp(rng, 3, 12, 40)
    service, expected = mc.marks(rng, arrivals, mc.laws.Exponential(1.5)), []
    for path in arrivals:
        free = [0.0] * min(servers, 200)
        for t in path:
            free.sort()
            begins = max(t, free[0])
            free[0] = begins + service[len(expected)]
            expected.append(begins - t)
    assert mc.queue_waits(arrivals, service, servers).tolist() == expected


def test_a_constant_service_time_and_arrivals_of_your_own():
    assert mc.queue_waits(mc.Paths([1, 1, 2, 9], [0, 4], 10), 2).tolist() == [0, 2, 3, 0]


@pytest.mark.parametrize(
    ("service", "servers", "message"),
    [(-1, 1, "service must be"), (np.ones(3), 1, "one item"), (1, 0, "servers")],
)
def test_bad_arguments_are_named(service, servers, message):
    with pytest.raises(ValueError, match=message):
        mc.queue_waits(mc.Paths([1], [0, 1], 2), service, servers)
