"""All the doubts about a study, each said once, with the models and procedures that it bears on."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import product

from herring_common.tables import Table
from mse.diagnostics.formats import format_notes
from mse.diagnostics.place import Place
from mse.diagnostics.procedure import procedure_doubts
from mse.diagnostics.unused import UNUSED_DATA, misread_data, model_place, unused_in_model
from mse.diagnostics.unused_keys import unused_keys
from mse.inputs.data import Data
from mse.procedures.index_rules import IndexRule
from mse.scenario.schema import Scenario
from mse.simulation.checks import preflight
from mse.simulation.monitoring import first_data
from mse.simulation.prepared_model import PreparedModel

MOST_NAMED = 4
MODEL, PROCEDURE, ASSESSMENT = "model{s}", "procedure{s}", "the assessment of"
# Gives what the function finds, or what it found before when it rested on the same things.
Memory = Callable[[tuple[object, ...], Callable[[], list[str]]], list[str]]


class _Said:
    """Each sentence, with the models and the procedures that it is about."""

    def __init__(self) -> None:
        self._about: dict[str, dict[str, dict[str, None]]] = {}

    def add(self, texts: Iterable[str], sort: str, name: str) -> None:
        for text in texts:
            self._about.setdefault(text, {}).setdefault(sort, {})[name] = None

    def ends(self, line: str) -> bool:
        return any(line.lower().endswith(text.lower()) for text, about in self._about.items() if ASSESSMENT in about)

    def lines(self) -> Iterator[str]:
        for text, about in self._about.items():
            whose = ", and ".join(
                f"{sort.format(s='s' * (len(names) > 1))} {_listed([*names])}" for sort, names in about.items()
            )
            yield f"{whose[0].upper()}{whose[1:]}: {text}"


def study_doubts(
    scenario: Scenario, models: Mapping[str, PreparedModel], fit_keys: Mapping[str, str], memory: Memory
) -> list[str]:
    """Also refuses a procedure that cannot use a model's data."""
    procedures, said = {name: entry.procedure for name, entry in scenario.procedures.items()}, _Said()
    ahead = {name: preflight(prepared, procedures) for name, prepared in models.items()}
    real = {name: data for name, prepared in models.items() if (data := prepared.entry.data)}
    for name, data in real.items():
        said.add(memory((fit_keys[name], data), partial(_fit_doubts, models[name])), MODEL, f'"{name}"')
    sources = {id(data): data for data in real.values()}.values()
    for (name, procedure), data in product(procedures.items(), sources):
        on_index = {
            unit: rule for unit in procedure.units.names if isinstance(rule := procedure.rule_for(unit), IndexRule)
        }
        basis = (procedure.assessment, procedure.forecast, procedure.pools, on_index, data)
        who = f'"{name}" on {data.source}' if len(sources) > 1 else f'"{name}"'
        said.add(memory(basis, partial(procedure_doubts, procedure, data)), ASSESSMENT, who)
    for name, lines in ahead.items():
        said.add([line.removeprefix(f'Model "{name}": ') for line in lines if not said.ends(line)], MODEL, f'"{name}"')
    tables = _name_the_unused(scenario, {name: first_data(prepared) for name, prepared in models.items()}, said)
    return [*said.lines(), *format_notes(scenario, tables)]


def doubts_that_follow(of_study: Iterable[str], procedure: str, said: Sequence[str]) -> Iterator[str]:
    """Those that bear on advice from this procedure, and are not among what the advice has `said` itself."""
    for line in of_study:
        names = re.match(rf'(?:procedures?|{ASSESSMENT}) (".*?): ', line, re.IGNORECASE)
        of_others = names and f'"{procedure}"' not in names[1] and not names[1].endswith(" more")
        if not (of_others or UNUSED_DATA in line or line.endswith(tuple(said))):
            yield line


def _name_the_unused(scenario: Scenario, shown: Mapping[str, Data], said: _Said) -> list[tuple[Table, Place]]:
    """`shown` is what each model has shown by its first TAC. Gives each model and procedure with its place."""
    tables: list[tuple[Table, Place]] = []
    for name, data in shown.items():
        entry = scenario.operating_models[name]
        place = model_place(scenario, entry, data)
        tables.append((entry.model, place))
        said.add(unused_in_model(entry, place), MODEL, f'"{name}"')
    for name, each in scenario.procedures.items():
        procedure = each.procedure
        place = Place(data=tuple(shown.values()), years=scenario.years, format=scenario.format, procedure=procedure)
        tables.append((procedure, place))
        said.add(unused_keys(procedure, place), PROCEDURE, f'"{name}"')
        said.add([text for data in shown.values() for text in misread_data(procedure, data)], ASSESSMENT, f'"{name}"')
    return tables


def _fit_doubts(prepared: PreparedModel) -> list[str]:
    from mse.diagnostics.conditioning import fit_doubts  # typed models need none of it

    return fit_doubts(prepared.fit)


def _listed(names: list[str]) -> str:
    return ", ".join(names[:MOST_NAMED]) + (f" and {len(names) - MOST_NAMED} more" if names[MOST_NAMED:] else "")
