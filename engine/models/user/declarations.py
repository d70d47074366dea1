"""What a user's class must declare, and the line of its file on which it does."""

import ast
import math
import re

from engine.models.base import Model, Parameter
from engine.models.calibrated import CalibratedModel, FourierModel
from engine.models.source import ModelError, ModelFile
from engine.presentation import palette


class MistakeError(ModelError):
    """A check failed, and this member of the class is the place to look."""

    def __init__(self, member: str, text: str) -> None:
        super().__init__(text)
        self.member, self.text = member, text


def check_declarations(model: type[Model]) -> None:
    for field in model.__struct_fields__:
        is_member = hasattr(Model, field) or field in Model.__annotations__
        if is_member and field not in Model.__struct_fields__:
            raise MistakeError(field, f"A type after '{field}' makes it a setting. Leave it out.")
    if not isinstance(model.id, str) or not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]*", model.id):
        raise MistakeError("id", "An id has only letters, digits, '-' and '_', as in \"my-model\".")
    for label, given in {"name": model.id, "summary": "", "colour": palette.PURPLE}.items():
        if not hasattr(model, label):  # only the id is required
            setattr(model, label, given)
    for member in ("name", "summary", "family"):
        if not isinstance(getattr(model, member), str):
            raise MistakeError(member, f"The {member} must be text, in quotation marks.")
    if not re.fullmatch(r"#[0-9A-Fa-f]{6}", str(model.colour)):
        raise MistakeError("colour", 'A colour is one of the palette\'s, or such as "#0077bb".')
    _check_parameters(model)
    try:
        usual = model()
    except TypeError as error:
        raise MistakeError("", f"Every setting needs a default. {error}.") from None
    model.from_mapping(usual.to_mapping())
    model.describe()
    usual.methodology()


def _check_parameters(model: type[Model]) -> None:
    parameters = model.parameters
    if not isinstance(parameters, tuple | list) or not all(
        isinstance(parameter, Parameter) for parameter in parameters
    ):
        raise MistakeError(
            "parameters", "The parameters are a tuple of Parameter(...), with a comma after each."
        )
    names = [parameter.name for parameter in parameters]
    if not names and issubclass(model, CalibratedModel):
        raise MistakeError("parameters", "A calibrated model needs parameters.")
    for p in parameters:
        if names.count(p.name) > 1:
            raise MistakeError("parameters", f"Two parameters are called '{p.name}'.")
        if not (p.lower <= p.start <= p.upper and p.lower < p.upper and math.isfinite(p.start)):
            raise MistakeError(
                "parameters",
                f"'{p.name}' starts at {p.start:g}, with bounds from {p.lower:g} to {p.upper:g}. "
                "The order is name, lower bound, upper bound, start.",
            )
    if isinstance(model.state_parameters, str) or not set(model.state_parameters) <= set(names):
        raise MistakeError(
            "state_parameters",
            f"The state must be a tuple of some of the parameters: {', '.join(names)}.",
        )


def pricing_member(model: Model) -> str:
    """The method of the user's own from which the prices come."""
    members = (
        "price",
        "formula",
        "volatility",
        "smile",
        "variance",
        "transform",
        "exponent",
        "step",
    )
    own = [vars(base) for base in type(model).__mro__ if base.__module__ == model.__module__]
    usual = "transform" if isinstance(model, FourierModel) else "price"
    return next((member for member in members if any(member in names for names in own)), usual)


def line_of(model: type[Model], member: str, file: ModelFile) -> int | None:
    """Where the class, or a base of it in the same file, has that member; else where it begins."""
    nodes = {n.name: n for n in ast.walk(ast.parse(file.text)) if isinstance(n, ast.ClassDef)}
    own = [b.__name__ for b in model.__mro__ if b.__module__ == model.__module__]
    classes = [nodes[name] for name in own if name in nodes]
    for statement in (statement for node in classes for statement in node.body):
        targets = getattr(statement, "targets", [getattr(statement, "target", statement)])
        names = [getattr(target, "id", getattr(target, "name", None)) for target in targets]
        if member in names or (member == "state_parameters" and "level_parameter" in names):
            return statement.lineno
    return classes[0].lineno if classes else None
