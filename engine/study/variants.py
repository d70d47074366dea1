"""A study's variants: each is a name and some changed settings."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, get_args

from engine.core.errors import InputError
from engine.sample.rules import Filters
from engine.sample.scoring import Loss
from engine.study.keys import with_assignments
from engine.study.spec import BASE, Study, Variant

_LOSSES: Mapping[Loss, str] = {
    "price": "Price loss",
    "relative": "Relative loss",
    "vega": "Vega loss",
    "iv": "IV loss",
}
_TIMES_THE_HORIZON, _LONGEST_HORIZON = 5, 252
_TIGHT = {"min_days": 14, "max_days": 180, "min_moneyness": 0.9, "max_moneyness": 1.1}


def studies_of(study: Study) -> dict[str, Study]:
    """The study itself as `BASE`, and then each variant's. None of them has variants."""
    base = study.replace(variants=())
    studies = {BASE: base}
    for variant in study.variants:
        try:
            studies[variant.name] = with_assignments(base, variant.changes).replace(variants=())
        except InputError as error:
            raise InputError(f"In the variant '{variant.name}': {error}") from None
    return studies


def with_variants(study: Study, variants: Iterable[Variant]) -> Study:
    """With these too. Each takes the place of one of the same name."""
    by_name = {variant.name: variant for variant in (*study.variants, *variants)}
    return study.replace(variants=list(by_name.values()))


def variants_from(text: str) -> list[Variant]:
    """One for each value of KEY=A,B. A list's own commas stand within brackets."""
    key, _, values = (part.strip() for part in text.partition("="))
    found, depth = [""], 0
    for piece in re.findall(r'"[^"]*"|.', values):
        depth += (piece in "[{") - (piece in "]}")
        if piece == "," and not depth:
            found.append("")
        else:
            found[-1] += piece
    if not key or not all(value.strip() for value in found):
        raise InputError(
            f"'{text}' names no values. Write KEY=A,B, as in filters.option_type=calls,puts."
        )
    changes = [f"{key}={value.strip()}" for value in found]
    return [Variant(name=change, changes=(change,)) for change in changes]


def change_of(key: str, value: Any) -> str:
    """As KEY=VALUE, for a value of `Settings.to_mapping`."""
    return f"{key}={'none' if value is None else _in_toml(value)}"


def with_usual_checks(study: Study) -> Study:
    """With the variants that a referee asks for, where they differ from the study.

    They are the other losses, a longer horizon, another forward, tighter filters, and calls and
    puts alone.
    """
    checks = (Variant(name=name, changes=tuple(changes)) for name, changes in _checks(study))
    return with_variants(study, (check for check in checks if check.changes))


def _checks(study: Study) -> Iterator[tuple[str, list[str]]]:
    if study.models:
        own = dict.fromkeys(
            f"models.{m.id}.loss=none" for m in study.models if "loss" in m.settings
        )
        ids = [model.id for model in study.models]
        freed = [] if len(set(ids)) < len(ids) else list(own)  # twins may differ only in their loss
        for loss in get_args(Loss):
            if loss != study.scoring.judged_by:
                yield _LOSSES[loss], [f"scoring.loss={loss}", *freed]
        horizon = min(_TIMES_THE_HORIZON * study.schedule.horizon, _LONGEST_HORIZON)
        if study.schedule.kind == "next-day" and horizon > study.schedule.horizon:
            yield f"{horizon} days ahead", [f"schedule.horizon={horizon}"]
    forward = "carry" if study.pricing.forward == "parity" else "parity"
    yield f"Forward by {forward}", [f"pricing.forward={forward}"]
    yield "Tighter filters", _tighter(study.filters)
    if study.filters.option_type == "both":
        for kind in ("calls", "puts"):
            yield f"{kind.capitalize()} alone", [f"filters.option_type={kind}"]


def _tighter(filters: Filters) -> list[str]:
    """A limit is left alone where it is already as tight, or would cross the opposite one."""
    limits: dict[str, float] = dict(_TIGHT)
    if filters.max_spread:
        limits["max_spread"] = filters.max_spread / 2
    changes = []
    for name, limit in limits.items():
        now = getattr(filters, name)
        if now is None or (limit > now if name.startswith("min") else limit < now):
            try:
                filters = filters.replace(**{name: limit})
            except InputError:
                continue
            changes.append(change_of(f"filters.{name}", limit))
    return changes


def _in_toml(value: Any, *, is_nested: bool = False) -> str:
    match value:
        case str() if not is_nested and re.fullmatch(
            r"(?!none|true|false|inf|nan)[A-Za-z][\w/ -]*", value
        ):
            return value
        case str() | bool():
            return json.dumps(value, ensure_ascii=False)
        case Mapping():
            pairs = (f"{json.dumps(k)} = {_in_toml(v, is_nested=True)}" for k, v in value.items())
            return f"{{{', '.join(pairs)}}}"
        case [*items]:
            return f"[{', '.join(_in_toml(item, is_nested=True) for item in items)}]"
    return str(value)
