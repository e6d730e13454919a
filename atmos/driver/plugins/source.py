"""Executes a user's file, and places what goes wrong at a line of it."""

import ast
import re
import sys
import traceback
import types
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from numba.core.dispatcher import Dispatcher
from numba.core.errors import NumbaError

from atmos.case.text import excerpt, read_text_file
from atmos.errors import InputError

_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_LONGEST_MESSAGE = 500
_NUMBA_DECORATORS = frozenset(("jit", "njit", "vectorize", "guvectorize", "cfunc"))


@dataclass(frozen=True)
class Source:
    """A file as it was when it was read. `label` is what messages call it."""

    path: Path
    label: str
    tree: ast.Module
    code: types.CodeType

    def execute(self) -> types.ModuleType:
        """A new module each time, so that nothing is left of another case's file or an older text.

        Python's import would give a cached module, or bytecode that it tells from the source only
        by size and time in whole seconds.
        """
        module = types.ModuleType(f"atmos_user_{uuid.uuid4().hex}")
        module.__file__ = str(self.path)
        sys.modules[module.__name__] = module  # dataclasses looks its caller up
        try:
            with self.refusing():
                exec(self.code, vars(module))
        finally:
            del sys.modules[module.__name__]
        _forget_compiled_code(module)
        return module

    @contextmanager
    def refusing(self) -> Iterator[None]:
        """Turn whatever the user's code raises into an InputError that names its line."""
        try:
            yield
        except MemoryError:
            raise
        except InputError as error:
            place = self.place_of(error)
            raise InputError(*(f"{place}: {problem}" for problem in error.problems)) from error
        except (Exception, SystemExit) as error:
            raise InputError(f"{self.place_of(error)}: {self.describe(error)}") from error

    def place_of(self, error: BaseException) -> str:
        """`FILE:LINE` of the innermost call in this file."""
        calls = [
            (frame.f_code.co_filename, line)
            for frame, line in traceback.walk_tb(error.__traceback__)
        ]
        if isinstance(error, NumbaError) and error.loc:
            calls.append((error.loc.filename, error.loc.line))
        lines = [line for filename, line in calls if filename == str(self.path)]
        return f"{self.label}:{lines[-1]}" if lines else self.label

    def describe(self, error: BaseException) -> str:
        """One line, with a remedy for the mistakes that Python's own words do not explain."""
        text = str(error)
        if isinstance(error, NumbaError):
            lines = _COLOUR.sub("", text).split("\nFile ")[0].splitlines()
            text = " ".join(line for line in lines if not line.startswith("Failed in nopython"))
        text = excerpt(" ".join(text.split()), _LONGEST_MESSAGE).rstrip(".")
        message = f"{type(error).__name__}: {text}" if text else type(error).__name__
        message += "" if message.endswith("?") else "."
        if isinstance(error, NumbaError):
            return f"the kernel cannot be compiled. {message}"
        if isinstance(error, ImportError) and (
            "relative import" in text or self.path.with_name(f"{error.name}.py").is_file()
        ):
            return f"{message} A component can import installed packages, but not files beside it."
        return message

    def declaration(self, class_name: str, attribute: str = "", value: object = None) -> str:
        """`FILE:LINE` of the text `value`, else of the class's `attribute`, else of the class."""
        scope: ast.AST = self.tree
        line = None
        for node in ast.walk(self.tree):
            if isinstance(node, ast.ClassDef) and node.name == class_name:
                scope, line = node, node.lineno
        for node in ast.walk(scope):
            if isinstance(node, ast.Assign | ast.AnnAssign) and attribute in _targets(node):
                scope, line = node, node.lineno
        if isinstance(value, str):
            for node in ast.walk(scope):
                if isinstance(node, ast.Constant) and node.value == value:
                    return f"{self.label}:{node.lineno}"
        return f"{self.label}:{line}" if line else self.label


def read_source(path: Path, label: str) -> Source:
    """Read and compile a file, without executing it."""
    content = read_text_file(path).encoded()
    try:
        tree = ast.parse(content, str(path))
        _drop_cache_options(tree)
        code = compile(tree, str(path), "exec", dont_inherit=True)
    except SyntaxError as error:
        place = f"{label}:{error.lineno}" if error.lineno else label
        shown = f": {excerpt(error.text.strip())}" if error.text and error.text.strip() else "."
        raise InputError(f"{place}: {type(error).__name__}: {error.msg}{shown}") from error
    except (ValueError, RecursionError, MemoryError) as error:
        raise InputError(f"{label} cannot be read as Python. Save it as plain UTF-8.") from error
    return Source(path, label, tree, code)


def _targets(node: ast.Assign | ast.AnnAssign) -> list[str]:
    targets = node.targets if isinstance(node, ast.Assign) else [node.target]
    return [_last_name(target) for target in targets]


def _last_name(node: ast.expr) -> str:
    return getattr(node, "id", None) or getattr(node, "attr", "?")


def _drop_cache_options(tree: ast.Module) -> None:
    """Given a signature, numba would load old code before `_forget_compiled_code` could act."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and _last_name(node.func) in _NUMBA_DECORATORS:
            node.keywords = [keyword for keyword in node.keywords if keyword.arg != "cache"]


def _forget_compiled_code(module: types.ModuleType) -> None:
    """Switch off the disk cache of the file's kernels, whichever decorator made them.

    Compiled code freezes the globals and the functions that it uses, and a user's may come from
    anywhere: another package, a data file, the environment. No key could cover all that.
    """
    classes = [value for value in vars(module).values() if isinstance(value, type)]
    for namespace in (module, *classes):
        for value in vars(namespace).values():
            function = value.__func__ if isinstance(value, staticmethod) else value
            if isinstance(function, Dispatcher) and function.__module__ == module.__name__:
                function._cache.disable()
