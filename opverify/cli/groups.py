"""Groups of options: a dataclass declares them once, and each command that names it takes them all."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from dataclasses import is_dataclass
from functools import wraps
from inspect import Parameter
from typing import Any, get_type_hints


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the fields of each dataclass among a command's parameters, and hand the command the dataclass.

    A field is written like a parameter of a command, and may itself be a group. Its name must not be used twice.

    >>> from dataclasses import dataclass
    >>> @dataclass
    ... class Size:
    ...     width: int = 1
    ...     height: int = 1
    >>> @with_groups
    ... def draw(name: str, size: Size, bold: bool = False) -> None:
    ...     print(name, size)
    >>> list(inspect.signature(draw).parameters)
    ['name', 'width', 'height', 'bold']
    >>> draw("box", height=2)
    box Size(width=1, height=2)
    """
    flat = inspect.Signature(list(_flattened(command, by_name=False)))

    @wraps(command)
    def expanded(*arguments: Any, **options: Any) -> None:
        given = flat.bind(*arguments, **options)
        given.apply_defaults()
        _call(command, given.arguments)

    vars(expanded)["__signature__"] = flat
    expanded.__annotations__ = {name: parameter.annotation for name, parameter in flat.parameters.items()}
    return expanded


def _parameters(taker: Any) -> list[Parameter]:
    hints = get_type_hints(taker, include_extras=True)
    return [p.replace(annotation=hints[name]) for name, p in inspect.signature(taker).parameters.items()]


def _flattened(taker: Any, *, by_name: bool) -> Iterator[Parameter]:
    """From the first group on, parameters go by name, so that those with defaults may come in any order."""
    for parameter in _parameters(taker):
        if is_dataclass(parameter.annotation):
            by_name = True
            yield from _flattened(parameter.annotation, by_name=True)
        else:
            yield parameter.replace(kind=Parameter.KEYWORD_ONLY) if by_name else parameter


def _call(taker: Any, given: Mapping[str, Any]) -> Any:
    def argument(parameter: Parameter) -> Any:
        return _call(parameter.annotation, given) if is_dataclass(parameter.annotation) else given[parameter.name]

    return taker(**{parameter.name: argument(parameter) for parameter in _parameters(taker)})
