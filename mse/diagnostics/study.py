"""All the doubts about a study, each said once, with the models and procedures that it bears on."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import partial

from mse.diagnostics.procedure import procedure_doubts
from mse.scenario.schema import Scenario
from mse.simulation.checks import preflight
from mse.simulation.setting import Setting

MOST_NAMED = 4
# Gives what the function finds, or what it found before when it rested on the same things.
Memory = Callable[[tuple[object, ...], Callable[[], list[str]]], list[str]]


def study_doubts(
    scenario: Scenario, settings: Mapping[str, Setting], fit_keys: Mapping[str, str], memory: Memory
) -> list[str]:
    """Also refuses a procedure that cannot use a model's data."""
    procedures = {name: entry.procedure for name, entry in scenario.procedures.items()}
    ahead = {name: preflight(setting, procedures) for name, setting in settings.items()}
    models: dict[str, dict[str, None]] = defaultdict(dict)
    assessors: dict[str, dict[str, None]] = defaultdict(dict)
    several_sources = len({id(each.entry.data) for each in settings.values() if each.entry.data}) > 1
    for name, setting in settings.items():
        of_data = []
        if data := setting.entry.data:
            for text in memory((fit_keys[name], data), partial(_fit_doubts, setting)):
                models[text][name] = None
            for who, procedure in procedures.items():
                basis = (procedure.assessment, procedure.forecast, procedure.pools, data)
                for text in memory(basis, partial(procedure_doubts, procedure, data)):
                    assessors[text][f'"{who}" on {data.source}' if several_sources else f'"{who}"'] = None
                    of_data.append(text.lower())
        for line in ahead[name]:
            text = line.removeprefix(f'Model "{name}": ')
            if not any(text.lower().endswith(said) for said in of_data):
                models[text][name] = None
    return [f"{_whose([*models[text]], [*assessors[text]])}: {text}" for text in {**models, **assessors}]


def _fit_doubts(setting: Setting) -> list[str]:
    from mse.diagnostics.conditioning import fit_doubts  # typed models need none of it

    return fit_doubts(setting.fit)


def _whose(models: list[str], assessors: list[str]) -> str:
    named = f"Model{'s' * (len(models) > 1)} " + _listed([f'"{name}"' for name in models])
    if not assessors:
        return named
    return (
        f"{named}, and the assessment of {_listed(assessors)}" if models else f"The assessment of {_listed(assessors)}"
    )


def _listed(names: list[str]) -> str:
    return ", ".join(names[:MOST_NAMED]) + (f" and {len(names) - MOST_NAMED} more" if names[MOST_NAMED:] else "")
