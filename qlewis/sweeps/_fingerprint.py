"""A digest of a live object and of the code behind it, the same in every process.

A pickle will not do. It names a class without its code, and varies with the order of sets and with
which strings happen to be shared.
"""

import contextlib
import copyreg
import dataclasses
import dis
import functools
import gc
import hashlib
import importlib
import importlib.util
import inspect
import io
import pkgutil
import re
import sys
import types
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from qlewis.sweeps._bytecode import all_steps, instructions, outside_names
from qlewis.sweeps._former_state import former_attributes, former_methods
from qlewis.sweeps._ownership import Ownership, file_of, is_installed, methods_of, package_of

# What Python records of where and how a class was written.
_CLASS_NOTES = {
    *("__module__", "__doc__", "__dict__", "__weakref__", "__firstlineno__", "__repr__"),
    *("__annotations__", "__annotate_func__", "__annotations_cache__", "__orig_bases__"),
    *("__dataclass_fields__", "__dataclass_params__", "__static_attributes__", "__slotnames__"),
    "_abc_impl",
}
# The same of a module, and the last results of a notebook.
_MODULE_NOTES = {
    *("__name__", "__doc__", "__package__", "__loader__", "__spec__", "__file__", "__cached__"),
    *("__path__", "__builtins__", "__builtin__", "__annotations__", "__warningregistry__"),
    *("__all__", "__version__", "__author__", "__", "___"),
}


class Fingerprint(NamedTuple):
    """A digest, the user's modules whose code it covers, and what it is known not to cover."""

    digest: str
    modules: list[ModuleType]
    unseen: list[str]


def fingerprint(value: object) -> Fingerprint:
    """Digest a value with its state, its code, and the functions and globals which that code names.

    Installed libraries count by name alone, except the one that defines the value. A part that
    cannot be looked into counts by its type, and is listed as unseen, as are calls that read files
    or the environment. Comments and layout do not count.
    """
    walk = _Walk(value)
    digest = walk.digest(value).hex()
    return Fingerprint(digest, list(walk.user.modules.values()), sorted(walk.unseen))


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
        self.user = Ownership(root)
        self.unseen: set[str] = set()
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
            parts = b"".join(map(self.digest, self._parts(value) + self._hidden(value)))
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
            return [str(value.dtype), value.shape, hashlib.sha256(_bytes_of(value)).digest()]
        if isinstance(value, ModuleType):
            whole = self.user.is_users(value.__name__)
            return ["module", value.__name__, _by_name(vars(value)) if whole else None]
        if isinstance(value, CodeType):
            self.unseen |= outside_names(value)
            return list(instructions(value))
        if isinstance(value, type | FunctionType):
            return self._code_parts(value)
        if isinstance(value, MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, property):
            return [value.fget, value.fset]
        if isinstance(value, functools.cached_property):
            return [value.func]
        wraps = inspect.getattr_static(value, "__wrapped__", None) is not None
        if wraps and not self.user.is_users(type(value).__module__):  # such as a cached function
            return [type(value), value.__wrapped__]
        if dataclasses.is_dataclass(value) and package_of(type(value).__module__) == "qlewis":
            # So an option that a later release adds, with a default, changes no digest.
            return [type(value), changed_fields(value)]
        if _is_qiskits(value):
            from qlewis.sweeps._qiskit_state import qiskit_state

            return [type(value), *(qiskit_state(value) or _state(value))]
        return [type(value), *(self._library_names(value) or self._held(value))]

    def _held(self, value: Any) -> list[object]:
        """Return an object's state, and note it if that leaves out what the object holds."""
        state, kind = _state(value), type(value)
        if len(state) > 1 and type(state[1]) is dict:
            state[1] = former_attributes(value, state[1])
        is_inert = kind.__module__ == "_thread" or isinstance(value, io.TextIOBase)
        if len(state) == 1 and state[0] is None and not is_inert and not self._within_qiskit:
            self.unseen.add(f"a {kind.__name__}")
        home = sys.modules.get(str(getattr(value, "__module__", None))) if callable(value) else None
        file = file_of(home) or ""
        if file.endswith((".so", ".pyd")) and not is_installed(file):
            self.unseen.add(f"the compiled {Path(file).name}")
        return state

    def _hidden(self, value: Any) -> list[object]:
        """Return the user's code that lies inside, or behind, a value of a library's kind."""
        if isinstance(value, np.ufunc):  # That of np.frompyfunc shows its function nowhere else.
            return [held for held in gc.get_referents(value) if callable(held)]
        found: list[object] = []
        if isinstance(value, functools._lru_cache_wrapper):  # Attributes set on a cached function.
            usual = {"cache_parameters", *dir(value.__wrapped__), "__wrapped__"}
            found += [item for item in _by_name(vars(value)) if item[0] not in usual]
        if isinstance(value, type) and not self.user.is_users_class(value):
            # A factory made the class, or a method of a library's was replaced.
            homes = (method.__module__ for method in methods_of(value))
            made = value.__module__ == "types" and not hasattr(types, value.__name__)
            if made or any(home in sys.modules and self.user.is_users(home) for home in homes):
                found += _class_parts(value)
        extends = isinstance(value, type | set | frozenset | np.ndarray | property)
        if extends and self.user.is_users(type(value).__module__):  # A metaclass or a subclass.
            found += [
                type(value),
                None if isinstance(value, type) else getattr(value, "__dict__", None),
            ]
        return found

    def _library_names(self, value: object) -> list[str]:
        """Name an object that its library made once for all, such as ``scipy.stats.norm``.

        Its state is not the user's, and may differ in each process, as a global generator's does.
        """
        home = str(type(value).__module__)
        if home == "builtins" or home not in sys.modules or self.user.is_users(home):
            return []
        return sorted(name for name, held in vars(sys.modules[home]).items() if held is value)

    def _code_parts(self, value: Any) -> list[object]:
        if isinstance(value, type):
            return _class_parts(value) if self.user.is_users_class(value) else [_public_name(value)]
        # A closure may hold a user's values even if its code is a library's.
        held = []
        for cell in value.__closure__ or ():
            try:
                held.append(cell.cell_contents)
            except ValueError:
                held.append(None)
        if not self.user.is_users(value.__globals__.get("__name__")):
            return [_public_name(value), held]
        named = _by_name(dict(self._named_by(value)))
        return [value.__code__, value.__defaults__, value.__kwdefaults__, held, named, vars(value)]

    def _named_by(self, function: FunctionType) -> Iterator[tuple[str, object]]:
        """Yield the globals that a function reads, and what it imports as it runs."""
        steps, space = list(all_steps(function.__code__)), function.__globals__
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
                yield from self._looked_up(space, name, steps)

    def _looked_up(
        self, space: dict[str, Any], means: str, steps: list[dis.Instruction]
    ) -> Iterator[tuple[str, object]]:
        """Yield a module's code and settings, and those of its data that a string names.

        Its other data may be results, or a notebook's history, and so change at each run.
        """
        strings = (step.argval for step in steps if step.opname == "LOAD_CONST")
        words = set(re.findall(r"\w+", " ".join(s for s in strings if isinstance(s, str))))
        for name, held in _by_name(space):
            if isinstance(held, ModuleType) and not self.user.owns(held.__name__, file_of(held)):
                continue
            is_setting = is_plain(held) and not name.startswith("_")
            if is_setting or isinstance(held, type | FunctionType) or name in words:
                yield name, held
            else:
                self.unseen.add(means)

    def _narrowed(self, name: str, held: Any, after: list[dis.Instruction]) -> tuple[str, object]:
        """Follow ``module.name``, so that the rest of a user's module need not count."""
        for step in after:
            inside = isinstance(held, ModuleType) and step.opname in ("LOAD_ATTR", "LOAD_METHOD")
            if not (inside and self.user.is_users(held.__name__) and step.argval in vars(held)):
                break
            name, held = f"{name}.{step.argval}", vars(held)[step.argval]
        return name, held

    def _imported(
        self, name: str, taken: tuple[str, ...] | None, package: str | None
    ) -> Iterator[tuple[str, object]]:
        """Load what an import statement gives, unless it is a library's."""
        with contextlib.suppress(ImportError, ValueError, AttributeError):
            name = importlib.util.resolve_name(name, package)
            spec = importlib.util.find_spec(package_of(name))
            if spec is not None and self.user.owns(name, spec.origin or "namespace"):
                __import__(name, fromlist=taken or ())
                self.user.is_users(name)
                for path in [f"{name}:{one}" for one in taken or ()] or [package_of(name)]:
                    yield f"import {path}", pkgutil.resolve_name(path)


def _public_name(code: Any) -> str:
    """Name a library's class or function without the private modules, which releases move."""
    module = str(code.__module__)
    module = "qlewis" if package_of(module) == "qlewis" else module.partition("._")[0]
    return f"{module}.{code.__qualname__}"


def _by_name(space: Mapping[str, object]) -> list[tuple[str, object]]:
    return sorted(item for item in space.items() if item[0] not in _MODULE_NOTES)


def _bytes_of(array: np.ndarray) -> bytes:
    return b"masked" if array is np.ma.masked else array.tobytes()  # That constant has none.


def _class_parts(kind: type) -> list[object]:
    own = {name: held for name, held in vars(kind).items() if name not in _CLASS_NOTES}
    return [kind.__name__, kind.__bases__, sorted((own | former_methods(kind)).items())]


def _is_qiskits(value: object) -> bool:
    return any(str(base.__module__).startswith("qiskit") for base in type(value).__mro__)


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
