import gc

import pytest

from mcpoisson.common import garbage


@pytest.mark.skipif(gc.get_freeze_count() > 0, reason="Python 3.12 starts with frozen objects")
def test_long_lived_objects_go_to_the_oldest_generation_and_can_still_be_collected():
    with garbage.long_lived():
        made = []
    assert gc.isenabled()
    assert not gc.get_freeze_count()
    assert any(x is made for x in gc.get_objects(generation=2))


def test_what_the_program_has_frozen_stays_frozen():
    gc.freeze()
    try:
        with garbage.long_lived():
            pass
        assert gc.get_freeze_count()
    finally:
        gc.unfreeze()
