"""Starts `graphkin-shard`."""

from graphkin_protos.signals import end_at_sigterm


def main() -> None:
    end_at_sigterm(0)
    from graphkin_protos.server import run
    from graphkin_shard.command import app

    run(app)


if __name__ == "__main__":
    main()
