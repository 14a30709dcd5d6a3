"""Reading a user's TOML file into a validated model, with errors that say what to change."""

import re
import tomllib
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from stormswath.config.errors import SettingsError, describe, suggestion
from stormswath.config.text import decode

M = TypeVar("M", bound=BaseModel)
_MAX_BYTES = 1 << 20
_DECIMAL_COMMA = re.compile(r"^([^=#\n]+=\s*[+-]?\d+),(\d{1,2}|\d{4,})(?=\s*(#|$))", re.MULTILINE)
_TITLE = re.compile(r"\A\s*[^\s=\[#][^=\n]*\n")


class Strict(BaseModel):
    """An immutable model that rejects unknown names."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def read_toml(path: Path) -> dict[str, Any]:
    """Parse TOML, forgiving its encoding, a title line and decimal commas."""
    try:
        if path.stat().st_size > _MAX_BYTES:
            raise ValueError("over 1 MiB, which no settings file is")
        text = decode(path.read_bytes(), str(path))
        if "=" in text:
            text = _TITLE.sub(lambda title: "\n" * title[0].count("\n"), text)
        return tomllib.loads(_DECIMAL_COMMA.sub(r"\1.\2", text))
    except (OSError, ValueError) as error:
        raise SettingsError(f"{path}: {describe(error)}") from error


def validate(model: type[M], values: dict[str, Any], origin: str) -> M:
    """Build `model`, or raise a `SettingsError` that lists every mistake."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        problems = "; ".join(_explain(model, problem) for problem in error.errors())
        raise SettingsError(f"{origin}: {problems}") from error


def _explain(model: type[BaseModel], problem: Any) -> str:
    name = ".".join(str(part) for part in problem["loc"] if not isinstance(part, int))
    if problem["type"] == "extra_forbidden":
        if isinstance(problem["input"], dict) and problem["input"]:
            name += f".{next(iter(problem['input']))}"
        return f"unknown name {name}; {suggestion(name, _names(model))}"
    if problem["type"] == "missing":
        return f"{name} is missing"
    message = problem["msg"].removeprefix("Value error, ")
    if isinstance(problem["input"], dict):
        return f"{name}: {message}" if name else message
    return f"{name} = {problem['input']!r}: {message}"


def _names(model: type[BaseModel]) -> Iterator[str]:
    for name, field in model.model_fields.items():
        kinds = (field.annotation, *typing.get_args(field.annotation))
        nested = [k for k in kinds if isinstance(k, type) and issubclass(k, BaseModel)]
        if nested:
            yield from (f"{name}.{inner}" for inner in _names(nested[0]))
        else:
            yield name
