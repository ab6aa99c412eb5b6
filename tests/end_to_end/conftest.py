from contextlib import nullcontext

import pytest

from tests.end_to_end.servers import Server, own_postgres_and_redis


@pytest.fixture(scope="package", params=["embedded", "postgres-redis"])
def server(request, tmp_path_factory):
    """A running server in each of the two modes. The tests share it, each with users of its own."""
    services = nullcontext({}) if request.param == "embedded" else own_postgres_and_redis()
    with services as variables, Server(tmp_path_factory.mktemp("server"), **variables) as server:
        server.main = server.serve()
        yield server
