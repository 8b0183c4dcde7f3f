"""Compiles each search once, before the processes of the tests would all do so at the same time."""

from concurrent.futures import ProcessPoolExecutor

from graphkin_engine.model.system.cores import usable_cores
from graphkin_engine.node import METHODS, compiled_method


def compile_one(name):
    compiled_method(name)


if __name__ == "__main__":
    with ProcessPoolExecutor(usable_cores()) as pool:
        list(pool.map(compile_one, METHODS))
