"""A PostgreSQL database behind a store. Its tables are in the schema `graphkin`."""

from graphkin_engine.model.errors import Unsupported

try:
    import psycopg  # noqa: F401
except ImportError:
    raise Unsupported("a PostgreSQL store needs psycopg: install Graphkin's extra `postgres`") from None
