"""The variables of a MATLAB file, for node files and meshes alike."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

from numpy.typing import NDArray

from opverify.errors import InvalidInput
from opverify.files.foreign import convert

Variables = Mapping[str, NDArray[Any] | None]
"""None stands for what is not a full array of numbers or characters."""


def is_mat(data: bytes) -> bool:
    """Does the file have variables? `save -ascii` gives the same suffix to a text table."""
    return b"\0" in data or data.startswith(b"# Created by Octave")


def read_variables(data: bytes, suffice: Callable[[Collection[str]], bool]) -> Variables:
    """The file's variables; or the fields of a struct, if it is alone or only its names suffice."""
    scopes: dict[str, dict[str, NDArray[Any] | None]] = {"": {}}
    for path, array in convert("opverify.files.mat_reader", len(data), data=data).items():
        struct, _, name = path.rpartition(".")
        scopes.setdefault(struct, {})[name] = None if array.dtype.kind == "S" else array
    top = scopes.pop("")
    if suffice(top):
        return top
    structs = [name for name, fields in scopes.items() if suffice(fields) or len(top) == 1]
    if len(structs) > 1:
        raise InvalidInput(f"the structs `{structs[0]}` and `{structs[1]}` would both do; save only one")
    return scopes[structs[0]] if structs else top


def full_array(variables: Variables, name: str) -> NDArray[Any]:
    array = variables[name]
    if array is None:
        raise InvalidInput(f"`{name}` is not a full numeric array; save it as one")
    return array
