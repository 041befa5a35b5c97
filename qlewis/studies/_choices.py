"""The oracles and methods of a study: built-in names, dotted names, objects and named objects."""

import contextlib
import copy
import dataclasses
import functools
import itertools
import os
import pickle
import secrets
import warnings
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias

import cloudpickle
import numpy as np

from qlewis._checks import check_choice
from qlewis._spec import code_name, is_dotted, load_dotted, parse_spec
from qlewis.lewis._driver import as_method
from qlewis.oracles._contract import Oracle
from qlewis.oracles._guard import is_built_in
from qlewis.oracles._registry import as_oracle
from qlewis.studies._options import OracleMaker
from qlewis.sweeps._fingerprint import changed_fields, fingerprint, is_plain

#: Keys of a study that set the field of that name, in the oracles that have one.
ORACLE_KEYS = ("shots", "noise")
#: Options of an oracle, each with its values. None stands for the default.
Sweep: TypeAlias = dict[str, list[Any]]
_CODE_DIGITS = 20
# For each module that a study has used: the import that it came from, and its file's bytes then.
_first_seen: dict[str, tuple[object, bytes]] = {}


@dataclass(frozen=True, eq=False)
class Choice:
    """One entry of ``oracle`` or ``method``.

    Attributes:
        name: What the rows call it.
        options: The options that the rows show beside the name.
        value: What a run is given.
        code: A digest of the value, unless the name and options say all there is.
        modules: The user's modules behind it, which are sent to workers along with it.
        swept: The options that the study's ``options`` has set, which have columns of their own.
        unseen: What the value uses that ``code`` cannot cover.
    """

    name: str
    options: dict[str, Any]
    value: Any
    code: str | None = None
    modules: list[ModuleType] = field(default_factory=list)
    swept: dict[str, Any] = field(default_factory=dict)
    unseen: list[str] = field(default_factory=list)
    _token: str = field(default_factory=secrets.token_hex)

    def label(self, leave_out: tuple[str, ...] = ()) -> str:
        """Return the name and options in the string form."""
        shown = [f"{k}={v}" for k, v in sorted(self.options.items()) if k not in leave_out]
        return f"{self.name}:{','.join(shown)}" if shown else self.name

    @functools.cached_property
    def packed(self) -> bytes:
        """The value as a pickle that holds the user's code, which a worker may lack."""
        # A module that cannot be sent, because it holds a lock perhaps, may still be imported.
        with contextlib.suppress(Exception), contextlib.ExitStack() as undo:
            for module in self.modules:
                if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                    cloudpickle.register_pickle_by_value(module)
                    undo.callback(cloudpickle.unregister_pickle_by_value, module)
            return cloudpickle.dumps(self.value)
        try:
            return cloudpickle.dumps(self.value)
        except Exception as error:
            message = f"{self.name} cannot be sent to another process ({error}): use one worker"
            raise ValueError(message) from error

    def __reduce__(self) -> tuple[Any, ...]:
        _made_here[self._token] = self
        return _Sent, (self._token, self.packed)


_made_here: weakref.WeakValueDictionary[str, Choice] = weakref.WeakValueDictionary()


@dataclass(frozen=True)
class _Sent:
    """A choice on a worker. It is unpacked inside a run, whose row can then report a failure.

    Unpacking rewrites the class in place, if this process already has it. So the value is not kept
    from one batch to the next, and a worker that is a thread of the user's process does not unpack.
    """

    token: str
    packed: bytes

    @functools.cached_property
    def value(self) -> Any:
        own = _made_here.get(self.token)
        return pickle.loads(self.packed) if own is None else own.value


def choices(
    key: str, entries: list[Any], folder: Path = Path(), options: Sequence[Sweep] = ()
) -> list[Choice | None]:
    """Check the entries of ``oracle`` or ``method``. None stands for the default.

    An oracle gives one choice for each combination of the options that it takes, in each sweep.
    """
    found: list[Choice | None] = []
    offered: list[str] = []
    for entry in entries:
        if entry is None:
            found.append(None)
            continue
        named = entry if isinstance(entry, Mapping) else {None: entry}
        if named is entry and not (entry and all(isinstance(n, str) and n.strip() for n in entry)):
            raise ValueError(f'name each {key} with text, as in {{"mine": ...}}, not {entry!r}')
        for name, given in named.items():
            if key == "oracle":
                _import_searches(given, options, folder)
            maker = OracleMaker(given, folder) if options else None
            offered += maker.names if maker else []
            for swept in _combinations(maker, options, given) if maker else [{}]:
                found.append(_choice(key, given, folder, name, maker if swept else None, swept))
    for option in itertools.chain(*options):
        if not offered:
            raise ValueError(f"option {option} has no effect: name an oracle that takes it")
        check_choice("each of options", option, dict.fromkeys(offered))
    codes: dict[tuple[object, ...], str | None] = {}
    for choice in filter(None, found):
        if codes.setdefault((choice.label(), *choice.swept.items()), choice.code) != choice.code:
            raise ValueError(
                f"two entries of {key} differ, but both would be called {choice.label()!r} in the "
                'rows. Give each its own name, as in {"first": ..., "second": ...}'
            )
    return found


def _import_searches(given: object, sweeps: Sequence[Sweep], folder: Path) -> None:
    """Import the searches that an oracle will name, since it would not look beside the study."""
    fixed = parse_spec("oracle", given)[1] if isinstance(given, str) else {}
    for search in itertools.chain([fixed.get("search")], *(s.get("search", ()) for s in sweeps)):
        if isinstance(search, str) and is_dotted(search):
            load_dotted("search", search, folder)


def _combinations(
    maker: OracleMaker, sweeps: Sequence[Sweep], given: object
) -> Iterator[dict[str, Any]]:
    """Yield each setting of the options that an oracle takes, without those left at default."""
    for sweep in sweeps:
        taken = [name for name in sweep if name in maker.names]
        for name in maker.fixed.keys() & taken:
            raise ValueError(f"{name} is given twice: in options, and in oracle {given!r}")
        for values in itertools.product(*(sweep[name] for name in taken)):
            yield {name: one for name, one in zip(taken, values, strict=True) if one is not None}


def _choice(
    key: str,
    given: Any,
    folder: Path,
    name: str | None,
    maker: OracleMaker | None,
    swept: dict[str, Any],
) -> Choice:
    dotted = isinstance(given, str) and is_dotted(given)
    value: Any
    if maker:
        # The digest leaves out the swept values, so that a whole sweep has one code.
        held = maker.source
        if maker.fixed:
            held = functools.partial(held, **maker.fixed) if callable(held) else maker.make()
        value = maker.make(**swept)
    else:
        held = load_dotted(key, given, folder) if dotted else given
        convert: Callable[[Any], Any] = as_oracle if key == "oracle" else as_method
        # A method's name is checked later, by the jobs that might take it.
        value = held if key == "method" and isinstance(held, str) else convert(held)
    has_search = callable(search := getattr(value, "search", None))
    if "search" in swept and has_search:
        held = held, search
    # shots and noise have their columns already, and are hashed as if they were keys.
    options = {option: swept[option] for option in ORACLE_KEYS if option in swept}
    swept = {option: held for option, held in swept.items() if option not in ORACLE_KEYS}
    if name is None and isinstance(given, str):
        name, fixed = parse_spec(key, given) if key == "oracle" or dotted else (given, {})
        options |= fixed
        if not dotted and not has_search:
            return Choice(name, options, value, swept=swept)
    elif name is None:
        fields = given.keywords if isinstance(given, functools.partial) else changed_fields(given)
        name = code_name(given)
        options = {k: _shown(v) for k, v in fields.items() if k not in swept} | options
        if isinstance(given, Oracle) and is_built_in(given):
            name = name.removesuffix("Oracle").lower()
            if not has_search and all(map(is_plain, fields.values())):
                return Choice(name, options, value, swept=swept)
    digest, modules, unseen = fingerprint(value if isinstance(held, str) else held)
    for module in modules:
        _warn_if_edited(module)
    # Runs get a copy, so that no cache which they fill changes the digest of the user's object.
    with contextlib.suppress(Exception):
        value = copy.deepcopy(value)
    return Choice(name, options, value, digest[:_CODE_DIGITS], modules, swept, unseen)


def _shown(option: object) -> object:
    """Return an option as a row gives it: a number or text, or else the name of its kind."""
    option = option.item() if isinstance(option, np.generic) else option
    return option if is_plain(option) else code_name(option)


def _warn_if_edited(module: ModuleType) -> None:
    """Python goes on running the code that it imported, and so a study would keep the old rows."""
    file = getattr(module, "__file__", None)
    if not file or not os.path.isfile(file):
        return
    now = module.__spec__, Path(file).read_bytes()
    spec, text = _first_seen.setdefault(module.__name__, now)
    if spec is not module.__spec__:
        _first_seen[module.__name__] = now
    elif text != now[1]:
        warnings.warn(
            f"{file} was edited after it was imported, so this study uses its old code and its old "
            "rows. Restart Python, or reload that module and then each one that imports from it",
            stacklevel=2,
        )


def configured_oracle(settings: Mapping[str, Any]) -> Oracle:
    """Return a run's oracle, with the study's ``shots`` and ``noise`` keys applied."""
    keys = {key: settings[key] for key in ORACLE_KEYS if key in settings}
    oracle = settings["oracle"].value
    return dataclasses.replace(oracle, **keys) if keys else oracle
