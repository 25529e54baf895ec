"""How kernels are compiled, and how the arrays that they take are laid out."""

import functools
import gc
import os
import warnings
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numpy.typing import ArrayLike, DTypeLike, NDArray

from evaluator.kernel_cache import cache_of

Ints: TypeAlias = NDArray[np.int32]
Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Times: TypeAlias = NDArray[Any]
"""Times as 8-bit or 16-bit integers."""

Function = TypeVar("Function", bound=Callable[..., Any])

_CACHE_LINE_BYTES = 64

# Kernels are written in LLVM's vectors, which plain Python cannot run.
if os.environ.pop("NUMBA_DISABLE_JIT", "0") != "0":
    warnings.warn(
        "transit-islands needs Numba's compiler, so NUMBA_DISABLE_JIT is ignored.", stacklevel=1
    )
    numba.config.reload_config()


class _Library(JITCodeLibrary):  # type: ignore[misc]
    """Optimises once. Numba's two earlier rounds are there to prune counts of references."""

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _CalleeLibrary(_Library):
    """Makes no machine code, since each kernel that Python calls is built with its own callees."""

    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Compiler(Compiler):  # type: ignore[misc]
    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        library = _CalleeLibrary if self.state.flags.no_cpython_wrapper else _Library
        self.state.library = library(self.state.targetctx.codegen(), "kernel")
        self.state.library.enable_object_caching()

    def compile_extra(self, function: Any) -> Any:
        """Compiling makes millions of small objects, and collecting them is a tenth of its time."""
        was_enabled = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if was_enabled:
                gc.enable()


def _widest(kind: Any) -> Any:
    """Without this, a callee is compiled again for each literal and each width of integer."""
    kind = numba.types.unliteral(kind)
    return numba.int64 if isinstance(kind, numba.types.Integer) else kind


def kernel(function: Function) -> Function:
    """Compile on first use and keep the result on disk.

    Kernels are built without Numba's runtime, so they cannot allocate and count no references.
    Other kernels call a twin that Python cannot, since unpacking Python's arguments is a quarter
    of the time to compile.
    """
    jit = functools.partial(
        numba.njit,
        _nrt=False,
        nogil=True,
        error_model="numpy",
        no_cfunc_wrapper=True,
        pipeline_class=_Compiler,
    )
    compiled, callee = jit()(function), jit(no_cpython_wrapper=True)(function)
    compiled._cache = cache_of(function)
    compiled.get_call_template = lambda args, kws: callee.get_call_template(
        tuple(map(_widest, args)), kws
    )
    compiled.get_overload = callee.get_overload
    return cast(Function, compiled)


def frozen(values: ArrayLike, dtype: DTypeLike) -> NDArray[Any]:
    """Return a read-only copy. Ray's arrays are read-only too, so one compilation serves both."""
    array = np.array(values, dtype=dtype, order="C")
    array.flags.writeable = False
    return array


def aligned(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """Return zeros that start on a cache line, so that no vector load straddles two."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    memory = np.zeros(size + _CACHE_LINE_BYTES, np.uint8)
    skip = -memory.ctypes.data % _CACHE_LINE_BYTES
    return memory[skip : skip + size].view(dtype).reshape(shape)


def array_bytes(value: object) -> int:
    """Return the size of an array, or of all the arrays in a nest of tuples."""
    if isinstance(value, tuple):
        return sum(map(array_bytes, value))
    return value.nbytes if isinstance(value, np.ndarray) else 0
