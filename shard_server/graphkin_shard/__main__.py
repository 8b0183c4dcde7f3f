"""Starts `graphkin-shard`."""

from graphkin_protos.serving.signals import end_at_sigterm


def main() -> None:
    end_at_sigterm(0)
    from graphkin_protos.serving.server import run

    run(_serve)


def _serve() -> None:
    from graphkin_shard.command import app  # on a machine that cannot search, this import raises Unsupported

    app()


if __name__ == "__main__":
    main()
