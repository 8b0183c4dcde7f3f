"""Prints constraints.txt with each package that users install at the lowest version that pyproject.toml allows."""

import tomllib
from itertools import chain
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
extras = {name: each for name, each in project["optional-dependencies"].items() if name not in ("test", "bench", "dev")}
lines = (ROOT / "constraints.txt").read_text().splitlines()
versions = {
    canonicalize_name(name): version for name, _, version in (line.partition("==") for line in lines) if version
}
del versions["psycopg-binary"]  # psycopg pins it to its own version
for requirement in map(Requirement, chain(project["dependencies"], *extras.values())):
    bounds = [each.version for each in requirement.specifier if each.operator == ">="]
    if not bounds:
        raise SystemExit(f"pyproject.toml gives {requirement.name} no lower bound")
    versions[canonicalize_name(requirement.name)] = bounds[0]
print("# extras:", ",".join(extras))
print(*(f"{name}=={version}" for name, version in versions.items()), sep="\n")
