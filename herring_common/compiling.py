"""Compile hot kernels with numba, and keep the machine code between runs."""

import contextlib
import functools
import gc
import getpass
import hashlib
import inspect
import tempfile
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.cgutils import unpack_tuple
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])
_CHECKSUM_MARK = b"sha256"
_CHECKSUM_BYTES = 32 + len(_CHECKSUM_MARK)


def compiled(function: Function, **options: Any) -> Function:
    """`numba.njit`, cached outside the install. Division by zero gives inf or NaN, as in numpy."""
    options |= {"nogil": True, "no_cfunc_wrapper": True}
    kernel: Any = numba.jit(nopython=True, error_model="numpy", **options)(function)
    kernel.compile = _collecting_no_garbage()(kernel.compile)
    if folder := _cache_folder(Path(inspect.getfile(function)).parent):
        # numba reads this setting as the cache is made, so the user's own numba code is unaffected.
        config: Any = numba.config
        previous, config.CACHE_DIR = config.CACHE_DIR, folder
        try:
            kernel._cache = _HealingCache(function)
        finally:
            config.CACHE_DIR = previous
    return cast(Function, kernel)


def compiled_small(function: Function) -> Function:
    """For a kernel that makes no array, and whose loops are so short that unrolling them costs more than it saves."""
    return compiled(function, pipeline_class=_SmallCompiler, _nrt=False)


def compiled_inside(function: Function) -> Function:
    """For a step that makes no array. It becomes part of the kernel that calls it, and Python must never call it.

    Handing records to a real call, and counting references to them, would take as long as the arithmetic.
    """
    inside: Any = {"forceinline": True, "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    step = numba.jit(nopython=True, error_model="numpy", pipeline_class=_SmallCompiler, **inside)
    return cast(Function, step(function))


def written_in(function: Function) -> Function:
    """For a long step with one caller. It is compiled only there, where `compiled_inside` would be compiled twice."""
    return cast(Function, numba.njit(inline="always")(function))


def address_of(kernel: Any, *arguments: Any) -> int:
    """Of a kernel's machine code for arguments of these types, to hand to `call_at`."""
    types = tuple(map(numba.typeof, arguments))
    kernel.compile(types)
    made = kernel.overloads[types]
    return int(made.library.get_pointer_to_function(made.fndesc.llvm_func_name))


def _call_at(typing_context: Any, address: Any, arguments: Any) -> Any:
    """Call a kernel that gives a float and never raises. Called by name, it would be compiled again in its caller."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        convention, result, types = context.call_conv, signature.return_type, tuple(signature.args[1])
        kernel = builder.inttoptr(values[0], convention.get_function_type(result, types).as_pointer())
        return convention.call_function(builder, kernel, result, types, unpack_tuple(builder, values[1]))[1]

    return numba.float64(address, arguments), emit


call_at = cast(Callable[[int, tuple[Any, ...]], float], intrinsic(_call_at))


@contextlib.contextmanager
def _collecting_no_garbage() -> Iterator[None]:
    """The compiler makes millions of objects, and looking through them would take a sixth of its time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


class _SmallLower(Lower):
    def setup_function(self, fndesc: Any) -> None:
        super().setup_function(fndesc)
        self.function.attributes.add("optsize")


@register_pass(mutates_CFG=True, analysis_only=False)
class _SmallLowering(NativeLowering):
    _name = "herring_small_lowering"
    lowering_class = _SmallLower


class _SmallCompiler(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [(_SmallLowering if step is NativeLowering else step, why) for step, why in pipeline.passes]
        pipeline.finalize()
        return [pipeline]


class _HealingCache(FunctionCache):
    """What cannot be loaded is compiled again, and saved over it. What cannot be saved is still run."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a damaged pickle can raise anything
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)


class _CheckedFiles(IndexDataCacheFile):
    """Damaged machine code would load and run, so a checksum follows each pickle, where unpickling ignores it."""

    def _dump(self, obj: Any) -> bytes:
        content: bytes = super()._dump(obj)
        return content + _checksum(content)

    def _load_data(self, name: str) -> Any:
        content = Path(self._data_path(name)).read_bytes()
        if content.endswith(_CHECKSUM_MARK) and not content.endswith(_checksum(content[:-_CHECKSUM_BYTES])):
            return None
        return super()._load_data(name)

    def _load_index(self) -> Any:
        try:
            return dict(super()._load_index())
        except Exception:
            return {}


def _checksum(content: bytes) -> bytes:
    return hashlib.sha256(content).digest() + _CHECKSUM_MARK


@functools.cache
def _cache_folder(source_folder: Path) -> str | None:
    """numba misses a change to a kernel in another file, so the name depends on all that lie beside it."""
    sources = (path.read_bytes() for path in sorted(source_folder.glob("*.py")))
    kernels = b"".join(source for source in sources if b"@compiled" in source or b"@builtin" in source)
    name = hashlib.sha256(kernels).hexdigest()[:12]
    for root in (_user_cache, _temporary_cache):
        try:
            folder = root() / name
            folder.mkdir(parents=True, exist_ok=True)
            _try_writing(folder)
        except (OSError, KeyError):
            continue
        return str(folder)
    return None


def _try_writing(folder: Path) -> None:
    """On Windows, `tempfile` takes a refusal for a name in use, and tries others almost without end."""
    probe = folder / f"probe-{uuid.uuid4().hex[:12]}"
    probe.touch(exist_ok=False)
    probe.unlink()


def _user_cache() -> Path:
    return platformdirs.user_cache_path("herring-mse", appauthor=False)


def _temporary_cache() -> Path:
    folder = Path(tempfile.gettempdir()) / f"herring-mse-{getpass.getuser()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    # Cached code is run, so nobody else may write it. This fails on another user's folder.
    folder.chmod(0o700)
    return folder
