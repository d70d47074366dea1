"""Which models were given the leverage effect, and how much of a lead needs no theory."""

from engine.analyses.base import AnalysisInputs
from engine.analyses.losses import Losses, benchmark_name
from engine.models import families
from engine.models.walk import Walk, WalkWithLeverage
from engine.presentation.prose import counted, joined, listed
from engine.sample.training import LEVERAGE_LEAST_DAYS


def coefficients(inputs: AnalysisInputs, model: str) -> list[float]:
    """The leverage coefficient of each of a model's forecasts that was given one."""
    return [fit.leverage for fit in inputs.fits[model].days if fit.leverage is not None]


def who_was_given_leverage(inputs: AnalysisInputs) -> str:
    """Empty where none was asked for."""
    priced, models = inputs.priced, inputs.models.values()
    is_asked = inputs.schedule.leverage or any(model.takes_leverage for model in models)
    if not (is_asked and priced.rules):
        return ""
    given = {
        model.name: found for model in priced.models if (found := coefficients(inputs, model.id))
    }
    if not given:
        if inputs.sample.quotes["date"].nunique() > LEVERAGE_LEAST_DAYS + 1:
            return ""
        return (
            f"No model was given the leverage effect, whose estimate needs {LEVERAGE_LEAST_DAYS} "
            "earlier changes of date."
        )
    fullest = max(given.values(), key=len)
    names = [
        name if 2 * len(own) > len(fullest) else f"{name} (in {counted(len(own), 'fit')})"
        for name, own in given.items()
    ]
    have, were = (
        ("has", "its forecasts were") if len(names) == 1 else ("have", "their forecasts were")
    )
    least, most = (f"{end(fullest):.2f}" for end in (min, max))
    course = f"was b = {least}" if least == most else f"ran from b = {least} to {most}"
    return (
        f"{listed(names)} {have} no response to the underlying's return, so {were} given the "
        "leverage effect, ΔIV = b × return / √T, as estimated on earlier dates. "
        f"It {course}, over {counted(len(fullest), 'fit')}."
    )


def share_without_theory(inputs: AnalysisInputs, losses: Losses) -> str:
    """How much of the lead over the plain walk is smoothing or leverage. `losses` is in order."""
    models = [inputs.models[model.id] for model in losses.models]
    ids, scores = [model.id for model in models], losses.scores
    has_leverage = [bool(coefficients(inputs, model.id)) for model in losses.models]
    if inputs.schedule.rule != "forecast" or Walk.id not in ids or not any(has_leverage):
        return ""
    walk = ids.index(Walk.id)
    if models[0].is_benchmark or losses.shown(scores[0]) == losses.shown(scores[walk]):
        return ""

    def share(place: int) -> str:
        part = (scores[walk] - scores[place]) / (scores[walk] - scores[0])
        return f"{part:.0%}" if part > 0 else "none"

    lead = (
        f"the lead over {benchmark_name(losses.models[walk].name)} ({losses.shown(scores[walk])})"
    )
    sentences = []
    if WalkWithLeverage.id in ids:
        part = share(ids.index(WalkWithLeverage.id))
        sentences.append(f"The leverage effect alone accounts for {part} of {lead}.")
        lead = "that lead"
    smiles = (i for i, m in enumerate(models) if m.family == families.SMILE and not m.is_benchmark)
    if (smile := next(smiles, None)) is not None:
        means = "smoothing and leverage" if has_leverage[smile] else "smoothing"
        name = losses.models[smile].name
        if smile == 0:
            sentences.append(
                f"All of {lead} is {means}: {name} is a fitted curve, with no dynamics."
            )
        else:
            sentences.append(
                f"{name} ({losses.shown(scores[smile])}), which adds only {means} to the earlier "
                f"quotes, has {share(smile)} of {lead}."
            )
    if has_leverage[0] and smile != 0:
        sentences.append("The leader's own response to the return is the estimated one.")
    return joined(*sentences)
