"""Writes the types that each verifier is called with: `make signatures`."""

import json

from graphkin_engine.compiled.aside import SIGNATURES, described, name_of
from graphkin_engine.compiled.jit import callee
from graphkin_engine.node import METHODS, compiled_method


def signatures():
    kernels = {name_of(each): callee(each) for name in METHODS for each in compiled_method(name).verifiers}
    return {name: kernels[name].signatures[0] for name in sorted(kernels)}


def as_text():
    lines = [f" {json.dumps(name)}: {json.dumps(list(map(described, each)))}" for name, each in signatures().items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


if __name__ == "__main__":
    SIGNATURES.write_text(as_text())
