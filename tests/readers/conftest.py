import pytest

import mcpoisson as mc


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("files") / "data.csv"

    def save(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return path

    return save


@pytest.fixture(scope="module")
def rates(saved):
    def read(text, time_unit="hours", encoding="utf-8", **options):
        table = mc.read_rates(saved(text, encoding), time_unit=time_unit, **options)
        return table.edges.tolist(), table.rates.tolist()

    return read


@pytest.fixture(scope="module")
def amounts(saved):
    return lambda text, **options: mc.read_amounts(saved(text), **options).values.tolist()
