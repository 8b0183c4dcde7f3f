import subprocess
import sys


def graphkin(*arguments, code=0, timeout=200, **options):
    """Run the command and check its exit code."""
    command = [sys.executable, "-m", "graphkin", *map(str, arguments)]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=timeout, **options)
    assert ended.returncode == code, ended.stderr
    assert "Traceback" not in ended.stderr, ended.stderr
    return ended


def tsv(*arguments, **options):
    return [line.split("\t") for line in graphkin(*arguments, "--format", "tsv", **options).stdout.splitlines()]
