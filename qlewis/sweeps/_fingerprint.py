"""A digest of a live object and of the code behind it, the same in every process.

A pickle will not do. It names a class without its code, and varies with the order of sets and with
which strings happen to be shared.
"""

import contextlib
import copyreg
import dataclasses
import dis
import functools
import hashlib
import importlib
import importlib.util
import inspect
import pkgutil
import site
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np

# What Python records of where and how a class was written.
_CLASS_NOTES = {
    *("__module__", "__doc__", "__dict__", "__weakref__", "__firstlineno__", "__repr__"),
    *("__annotations__", "__annotate_func__", "__annotations_cache__", "__orig_bases__"),
    *("__dataclass_fields__", "__dataclass_params__", "__static_attributes__", "__slotnames__"),
    "_abc_impl",
}


class Fingerprint(NamedTuple):
    """A digest, and the user's modules whose code it covers."""

    digest: str
    modules: list[ModuleType]


def fingerprint(value: object) -> Fingerprint:
    """Digest a value with its state, its code, and the functions and globals which that code names.

    Installed libraries count by name alone, except the one that defines the value. A part that
    cannot be looked into, such as a lock, counts by its type. Comments and layout do not count.
    """
    walk = _Walk(value)
    return Fingerprint(walk.digest(value).hex(), list(walk.modules.values()))


def changed_fields(value: Any) -> dict[str, Any]:
    """Return the arguments of a dataclass that are not at their defaults."""
    fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
    given = ((field, getattr(value, field.name)) for field in fields if field.init)
    return {field.name: held for field, held in given if not _is_default(held, field.default)}


def is_plain(value: object) -> bool:
    """Say whether a value is None, a truth value, a real number or text."""
    return value is None or type(value) in (bool, int, float, str)


def _is_default(value: object, default: object) -> bool:
    return value is default or (is_plain(value) and is_plain(default) and value == default)


class _Walk:
    def __init__(self, root: object) -> None:
        while isinstance(root, functools.partial):
            root = root.func
        home = _package(getattr(root, "__module__", None))
        self._home = None if home.startswith("qiskit") else home
        self.modules: dict[str, ModuleType] = {}
        self._within_qiskit = False
        # Each value is kept beside its digest, so that no other can take its id.
        self._seen: dict[int, tuple[object, bytes]] = {}

    def digest(self, value: Any) -> bytes:
        if is_plain(value) or type(value) in (bytes, complex):
            return hashlib.sha256(repr(value).encode()).digest()
        if id(value) not in self._seen:
            self._seen[id(value)] = value, b"a cycle"
            outside = self._within_qiskit
            self._within_qiskit = outside or _is_qiskits(value)
            parts = b"".join(map(self.digest, self._parts(value)))
            self._within_qiskit = outside
            self._seen[id(value)] = value, hashlib.sha256(parts).digest()
        return self._seen[id(value)][1]

    def _parts(self, value: Any) -> list[object]:
        if type(value) in (list, tuple):
            return ["sequence", *value]
        if isinstance(value, set | frozenset):
            return ["set", *sorted(map(self.digest, value))]
        if type(value) is dict:
            # A user's code may depend on the order, but Qiskit fills its own from sets.
            keys = sorted(value, key=self.digest) if self._within_qiskit else value
            return ["dict", *((key, value[key]) for key in keys)]
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest()]
        if isinstance(value, ModuleType):
            whole = self._is_users(value.__name__)
            return ["module", value.__name__, _by_name(vars(value)) if whole else None]
        if isinstance(value, CodeType):
            return list(_instructions(value))
        if isinstance(value, type | FunctionType):
            return self._code_parts(value)
        if isinstance(value, MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, property):
            return [value.fget, value.fset]
        if isinstance(value, functools.cached_property):
            return [value.func]
        wraps = inspect.getattr_static(value, "__wrapped__", None) is not None
        if wraps and not self._is_users(type(value).__module__):  # such as a cached function
            return [type(value), value.__wrapped__]
        if dataclasses.is_dataclass(value) and _package(type(value).__module__) == "qlewis":
            # So an option that a later release adds, with a default, changes no digest.
            return [type(value), changed_fields(value)]
        if _is_qiskits(value):
            from qlewis.sweeps._qiskit_state import qiskit_state

            return [type(value), *(qiskit_state(value) or _state(value))]
        return [type(value), *(self._library_names(value) or _state(value))]

    def _library_names(self, value: object) -> list[str]:
        """Name an object that its library made once for all, such as ``scipy.stats.norm``.

        Its state is not the user's, and may differ in each process, as a global generator's does.
        """
        home = str(type(value).__module__)
        if home == "builtins" or home not in sys.modules or self._is_users(home):
            return []
        return sorted(name for name, held in vars(sys.modules[home]).items() if held is value)

    def _code_parts(self, value: Any) -> list[object]:
        if isinstance(value, type):
            # A class that `exec` made claims to be built in, and Qiskit makes some with no module.
            written = any(isinstance(held, FunctionType) for held in vars(value).values())
            from_exec = written and value.__module__ == "builtins"
            if not (from_exec or (value.__module__ and self._is_users(value.__module__))):
                return [_public_name(value)]
            own = {name: held for name, held in vars(value).items() if name not in _CLASS_NOTES}
            return [value.__name__, value.__bases__, sorted(own.items())]
        # A closure may hold a user's values even if its code is a library's.
        held = []
        for cell in value.__closure__ or ():
            try:
                held.append(cell.cell_contents)
            except ValueError:
                held.append(None)
        if not self._is_users(value.__globals__.get("__name__")):
            return [_public_name(value), held]
        named = _by_name(dict(self._named_by(value)))
        return [value.__code__, value.__defaults__, value.__kwdefaults__, held, named, vars(value)]

    def _named_by(self, function: FunctionType) -> Iterator[tuple[str, object]]:
        """Yield the globals that a function reads, and what it imports as it runs."""
        steps, space = list(_all_steps(function.__code__)), function.__globals__
        for place, step in enumerate(steps):
            name = step.argval
            if step.opname == "IMPORT_NAME":
                level, taken = steps[place - 2].argval, steps[place - 1].argval
                yield from self._imported("." * level + name, taken, space.get("__package__"))
            elif step.opname not in ("LOAD_GLOBAL", "LOAD_NAME"):
                continue
            elif name in space:
                yield self._narrowed(name, space[name], steps[place + 1 :])
            elif name in ("globals", "eval"):
                yield from (item for item in space.items() if _is_written(*item))

    def _narrowed(self, name: str, held: Any, after: list[dis.Instruction]) -> tuple[str, object]:
        """Follow ``module.name``, so that the rest of a user's module need not count."""
        for step in after:
            inside = isinstance(held, ModuleType) and step.opname in ("LOAD_ATTR", "LOAD_METHOD")
            if not (inside and self._is_users(held.__name__) and step.argval in vars(held)):
                break
            name, held = f"{name}.{step.argval}", vars(held)[step.argval]
        return name, held

    def _imported(
        self, name: str, taken: tuple[str, ...] | None, package: str | None
    ) -> Iterator[tuple[str, object]]:
        """Load what an import statement gives, unless it is a library's."""
        with contextlib.suppress(ImportError, ValueError, AttributeError):
            name = importlib.util.resolve_name(name, package)
            spec = importlib.util.find_spec(_package(name))
            if spec is not None and self._owns(name, spec.origin or "namespace"):
                __import__(name, fromlist=taken or ())
                self._is_users(name)
                for path in [f"{name}:{one}" for one in taken or ()] or [_package(name)]:
                    yield f"import {path}", pkgutil.resolve_name(path)

    def _is_users(self, name: str | None) -> bool:
        module = sys.modules.get(name or "")
        if not self._owns(name or "", getattr(module, "__file__", None)):
            return False
        if module is not None and name != "__main__":
            self.modules[module.__name__] = module
        return True

    def _owns(self, name: str, file: str | None) -> bool:
        package = _package(name)
        if package == "qlewis" or (package in sys.stdlib_module_names and not file):
            return False
        if package == self._home and package not in sys.stdlib_module_names:
            return True
        if file is None:  # a notebook, a folder with no __init__.py, or part of an extension
            top = getattr(sys.modules.get(package), "__file__", None)
            return top is None or not _is_installed(top)
        return file not in ("built-in", "frozen") and not _is_installed(file)


def _package(module: object) -> str:
    return str(module).partition(".")[0]


def _public_name(code: Any) -> str:
    """Name a library's class or function without the private modules, which releases move."""
    module = str(code.__module__)
    module = "qlewis" if _package(module) == "qlewis" else module.partition("._")[0]
    return f"{module}.{code.__qualname__}"


def _by_name(space: Mapping[str, object]) -> list[tuple[str, object]]:
    return sorted(item for item in space.items() if not item[0].startswith("__"))


def _is_written(name: str, held: object) -> bool:
    """Tell a module's code and settings from its data, and from a notebook's history."""
    return isinstance(held, type | FunctionType) or (is_plain(held) and not name.startswith("_"))


def _is_qiskits(value: object) -> bool:
    return any(str(base.__module__).startswith("qiskit") for base in type(value).__mro__)


@functools.cache
def _is_installed(file: str) -> bool:
    path = Path(file).resolve()
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return "site-packages" in path.parts or any(
        path.is_relative_to(Path(folder).resolve()) for folder in folders
    )


def _all_steps(code: CodeType) -> Iterator[dis.Instruction]:
    yield from (step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _all_steps(constant)


def _instructions(code: CodeType) -> Iterator[object]:
    """Yield what code does. Constants are given by value, which leaves out the docstring."""
    yield code.co_varnames[: code.co_argcount + code.co_kwonlyargcount], code.co_exceptiontable
    for step in dis.get_instructions(code):
        yield (
            step.opname,
            code.co_consts[step.arg or 0]
            if step.opcode in dis.hasconst
            else (step.argrepr or step.arg),
        )


def _state(value: Any) -> list[object]:
    """Return what a pickle would hold of an object, or failing that its attributes."""
    try:
        reducer: Any = copyreg.dispatch_table.get(type(value))
        reduced = reducer(value) if reducer else value.__reduce_ex__(4)
    except Exception:
        return [dict(value) if isinstance(value, Mapping) else getattr(value, "__dict__", None)]
    if isinstance(reduced, str):
        return [reduced]
    return [list(part) if isinstance(part, Iterator) else part for part in reduced[1:]]
