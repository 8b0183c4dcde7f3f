"""Starts `graphkin-coordinator`."""

from graphkin_protos.serving.signals import end_at_sigterm


def main() -> None:
    end_at_sigterm(0)
    from graphkin_coordinator.command import app
    from graphkin_protos.serving.server import run

    run(app)


if __name__ == "__main__":
    main()
