"""Turns what a user wrote into settings, or into one message."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.files.hints import nearest_hint

Model = TypeVar("Model", bound=BaseModel)
MAX_PROBLEMS_SHOWN = 5


def validate(options_class: type[Model], data: object, source: str) -> Model:
    """`source` names the file or option that the data came from. Keys may be in any case."""
    try:
        return options_class.model_validate(_match_case(options_class, data))
    except ValidationError as error:
        problems = [_describe(options_class, problem) for problem in error.errors()]
        shown = list(dict.fromkeys(problems))[:MAX_PROBLEMS_SHOWN]
        raise InputError(f"{source}: {' '.join(shown)}") from None


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for part in get_args(annotation):
        yield from _models_in(part)


def _table_model(model: type[BaseModel], key: object) -> type[BaseModel] | None:
    field = model.model_fields.get(str(key))
    return next(_models_in(field.annotation), None) if field else None


def _match_case(model: type[BaseModel] | None, data: object) -> object:
    if model is None or not isinstance(data, Mapping):
        return data
    fields = {name.lower(): name for name in model.model_fields}
    matched: dict[object, object] = {}
    for key, value in data.items():
        name = fields.get(str(key).strip().lower(), key)
        if name != key and (name in data or name in matched):
            name = key  # written twice: reported as unknown, never dropped
        matched[name] = _match_case(_table_model(model, name), value)
    return matched


def _describe(model: type[BaseModel], problem: Mapping[str, Any]) -> str:
    location = problem["loc"]
    key = ".".join(map(str, location))
    if problem["type"] == "extra_forbidden":
        for part in location[:-1]:
            model = _table_model(model, part) or model
        hint = nearest_hint(str(location[-1]), model.model_fields)
        return f"unknown key '{key}'.{hint or f' The keys are: {_listed(model)}.'}"
    if problem["type"] == "missing":
        return f"'{key}' is missing."
    message = problem["msg"].removeprefix("Value error, ").rstrip(".")
    if not key:
        return f"{message}."
    return f"{key} = {repr(problem['input'])[:60]}: {message[:1].lower()}{message[1:]}."


def _listed(model: type[BaseModel]) -> str:
    return ", ".join(model.model_fields)
