"""numba's pipeline, less the work that Graphkin's functions have no use for. That is a quarter of its time."""

from typing import Any

from numba.core import codegen, compiler, typed_passes, untyped_passes

# Kernels have no array expressions, and no closures or comprehensions.
_UNUSED = (typed_passes.NopythonRewrites, untyped_passes.InlineClosureLikes)


class Lean(compiler.CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [each for each in pipeline.passes if each[0] not in _UNUSED]
        pipeline.finalize()
        return [pipeline]


class Inner(Lean):
    """For a function that only compiled code calls. Each caller gets a copy, and optimises and assembles that."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Unassembled(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _Unassembled(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        return _WithoutEnvironments(self._codegen)


class _WithoutEnvironments:
    """A function that was not assembled has no variable to hold its environment."""

    def __init__(self, real: Any) -> None:
        self._real = real

    def set_env(self, *_: Any) -> None:
        pass

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)
