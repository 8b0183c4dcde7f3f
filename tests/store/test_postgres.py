"""PostgreSQL as operators run it: statistics, privileges, settings and standbys."""

import signal
from contextlib import closing

import pytest

from graphkin import Edit, StoreError
from graphkin_engine.model.slots import ALL_SLOTS, slots_of_shard
from graphkin_engine.store import store as module
from graphkin_engine.store.store import Position, Store
from tests.store.helpers import OTHER, G, fails_within, graphs, sessions, setting, stored
from tests.support.cluster import eventually
from tests.support.postgres import PASSWORD, Postgres, ask

ROWS_READ = """SELECT seq_tup_read + (SELECT sum(idx_tup_read) FROM pg_stat_user_indexes WHERE relname = 'graphs')
FROM pg_stat_user_tables WHERE relname = 'graphs'"""


def rows_read(url, store):
    store.close()  # a backend reports as it ends
    eventually(lambda: not sessions(url))
    return ask(url, ROWS_READ)[0][0]


@pytest.mark.parametrize("analysed", [G, OTHER])
def test_no_statement_reads_more_than_it_needs_when_statistics_are_stale(url, opened, analysed, monkeypatch):
    monkeypatch.setattr(module, "KEPT_WRITES", 10)
    store = opened(url)
    ask(url, "ALTER TABLE graphkin.graphs SET (autovacuum_enabled = off)")
    store.upsert(analysed, graphs(*range(60)))
    ask(url, "ANALYZE")

    store.upsert(G, graphs("first"))
    store.upsert(G, graphs("second"))
    store.upsert(G, graphs(*range(5000)))
    assert (before := rows_read(url, store)) < 20_000
    store = opened(url)
    store.upsert(OTHER, graphs("a"))
    position = Position(*ask(url, "SELECT version, token FROM graphkin.writes ORDER BY version")[-1])
    for at in range(4990, 4993):
        store.upsert(G, graphs(at, f"new{at}"))
        store.edit(G, str(at), [Edit.relabel_vertex(0, "b")])
        assert store.delete(G, [f"new{at}", f"new{at}", "absent"]).graphs == 1
    for at in range(4980, 4992):  # more often than it takes for a plan to be kept
        assert store.get(G, str(at)).id == str(at)
        assert len(list(store.get_many(G, ["998", "999", "999", "absent"]))) == 2
        assert [graph.id for graph in store.page(G, "997", 2).graphs] == ["998", "999"]
        with store.changes(G, position, ALL_SLOTS) as changes:
            assert len(list(changes.graphs)) == 6
    store.drop(OTHER)
    assert (after := rows_read(url, store)) - before < 1500
    store = opened(url)
    for _ in range(20):
        store.upsert(G, graphs("a"))
    assert rows_read(url, store) - after < 2 * 5000 + 1500  # pruning passes the load's version twice
    assert opened(url).describe(G).count == 5003


def test_a_shard_that_rebuilds_reads_only_its_own_slots(url, opened):
    store = opened(url)
    ask(url, "ALTER TABLE graphkin.graphs SET (autovacuum_enabled = off)")
    store.upsert(G, graphs(*range(5000)))
    before = rows_read(url, store)
    with (store := opened(url)).changes(G, Position(), slots_of_shard(3, 16)) as changes:
        own = len(list(changes.graphs))
    assert 200 < own <= rows_read(url, store) - before < own + 50


def as_role(url, name):
    name += url.rpartition("/")[2]  # roles belong to the whole server
    ask(url, f"CREATE ROLE {name} LOGIN PASSWORD '{PASSWORD}'")
    return name, url.replace("//graphkin:", f"//{name}:")


def test_an_owner_of_the_schema_can_write_and_a_role_with_select_can_read(url, opened):
    (owner, owners_url), (reader, readers_url) = as_role(url, "owner"), as_role(url, "reader")
    ask(url, f"REVOKE TEMPORARY ON DATABASE {url.rpartition('/')[2]} FROM PUBLIC")
    ask(url, f"CREATE SCHEMA graphkin AUTHORIZATION {owner}")
    opened(owners_url).upsert(G, graphs(*range(300)))
    with pytest.raises(StoreError, match="permission denied for schema graphkin"):
        Store(readers_url)
    ask(url, f"GRANT USAGE ON SCHEMA graphkin TO {reader}; GRANT SELECT ON ALL TABLES IN SCHEMA graphkin TO {reader}")
    store = opened(readers_url)
    assert len(stored(store)) == 300
    with pytest.raises(StoreError, match="permission denied"):
        store.upsert(G, graphs("a"))


def during_a_write(url, opened, given, name):
    """The value that a setting has while the store commits a write."""
    store = opened(given)
    ask(
        url,
        f"""CREATE TABLE public.seen (value text);
        CREATE FUNCTION public.see() RETURNS trigger LANGUAGE plpgsql
        AS 'BEGIN INSERT INTO public.seen VALUES (current_setting(''{name}'')); RETURN NULL; END';
        CREATE TRIGGER see AFTER INSERT ON graphkin.writes EXECUTE FUNCTION public.see()""",
    )
    store.upsert(G, graphs("a"))
    return ask(url, "SELECT value FROM public.seen")[0][0]


@pytest.mark.parametrize(
    ("name", "of_database", "of_url", "expected"),
    [
        ("synchronous_commit", "remote_apply", None, "remote_apply"),
        ("synchronous_commit", "off", None, "on"),
        ("idle_in_transaction_session_timeout", "0", None, "40s"),
        ("idle_in_transaction_session_timeout", "9s", None, "9s"),
        ("tcp_user_timeout", "0", None, "40000"),
        ("lock_timeout", "9s", "2h", "2h"),
    ],
)
def test_settings_are_only_made_stricter_and_those_of_the_url_win(url, opened, name, of_database, of_url, expected):
    ask(url, f"ALTER DATABASE {url.rpartition('/')[2]} SET {name} TO '{of_database}'")
    assert during_a_write(url, opened, setting(url, **{name: of_url}) if of_url else url, name) == expected


@pytest.mark.slow
def test_a_url_with_two_hosts_follows_the_primary(postgres, opened):
    with Postgres(beside=postgres) as first:
        url = first.new_database()
        opened(url).upsert(G, graphs("a"))
        with Postgres(standby_of=first) as second:

            def at(*servers):
                return url.replace(f"127.0.0.1:{first.port}", ",".join(f"127.0.0.1:{each.port}" for each in servers))

            stores = [opened(at(first, second)), opened(at(second, first))]
            standbys = [opened(at(second)), opened(at(second, second))]
            for standby in standbys:
                with pytest.raises(StoreError, match="no server of the URL takes writes"):
                    standby.upsert(G, graphs("refused"))
                assert stored(standby) == {"a"}
            with closing(Store(setting(at(second, first), default_transaction_read_only="on"))) as reader:
                assert stored(reader) == {"a"}

            first.stop(signal.SIGINT)
            for store in stores:
                with fails_within(10):  # the standby may lack acknowledged writes
                    store.describe(G)
            first.start()
            assert [store.upsert(G, graphs("b")).version for store in stores] == [2, 3]

            eventually(lambda: standbys[0].describe(G).version == 3, 30)
            follower = opened(at(first, second))
            second.promote()
            ask(url, "ALTER SYSTEM SET default_transaction_read_only TO on")  # fenced, with its sessions alive
            ask(url, "SELECT pg_reload_conf()")
            eventually(lambda: ask(url, "SHOW default_transaction_read_only") == [("on",)])
            assert [store.upsert(G, graphs("c")).version for store in stores + standbys] == [4, 5, 6, 7]
            assert follower.describe(G).version == 7

            first.freeze()
            assert opened(at(first, second)).describe(G).version == 7
