"""What compiled code does and which names it uses, whatever its comments and place in a file."""

import dis
import functools
from itertools import takewhile
from types import CodeType
from typing import Any, NamedTuple

_LOADS_GLOBAL = {"LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS"}
_LOADS_ATTRIBUTE = {"LOAD_ATTR", "LOAD_METHOD"}
_CLASS_NOTES = {"__doc__", "__firstlineno__"}  # a class body stores these as constants
_CACHED = 8192  # several times the number of functions in this package


class Import(NamedTuple):
    """An import statement. A relative one has leading dots, and a plain one has no `names`."""

    module: str
    names: tuple[str, ...]


class Bytecode(NamedTuple):
    """A code object, with the functions and classes nested in it.

    Attributes:
        instructions: Its signature, operations and constants, without docstrings or line numbers.
        globals: The globals that it reads, each with the attributes taken of it at once, as in
            `("np", "linalg", "norm")`.
        names: Every global, attribute and module that it names.
    """

    instructions: bytes
    globals: tuple[tuple[str, ...], ...]
    imports: tuple[Import, ...]
    names: frozenset[str]


@functools.lru_cache(maxsize=_CACHED)
def read(code: CodeType) -> Bytecode:
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    operations: list[Any] = []
    reads: list[tuple[str, ...]] = []
    imports: list[Import] = []
    names = set(code.co_names)
    for index, step in enumerate(steps):
        argument: Any = step.arg
        if step.opcode in dis.hasconst:
            argument = code.co_consts[argument]
        if isinstance(argument, CodeType):
            nested = read(argument)
            reads += nested.globals
            imports += nested.imports
            names |= nested.names
            argument = nested.instructions
        elif isinstance(argument, frozenset):  # its order differs from process to process
            argument = sorted(map(repr, argument))
        elif step.opname in _LOADS_GLOBAL:
            following = takewhile(lambda s: s.opname in _LOADS_ATTRIBUTE, steps[index + 1 :])
            reads.append((step.argval, *(attribute.argval for attribute in following)))
        elif step.opname == "IMPORT_NAME":
            level, taken = steps[index - 2].argval, steps[index - 1].argval
            imports.append(Import("." * level + step.argval, taken or ()))
        elif step.opname == "STORE_NAME" and step.argval in _CLASS_NOTES:
            operations.pop()
        operations.append((step.opname, argument))
    signature = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, code.co_flags
    variables = code.co_names, code.co_varnames, code.co_cellvars, code.co_freevars
    instructions = ascii((signature, variables, operations, code.co_exceptiontable)).encode()
    return Bytecode(instructions, tuple(dict.fromkeys(reads)), tuple(imports), frozenset(names))
