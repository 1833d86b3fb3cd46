"""The best procedure for each stock, judged by that stock's own objectives."""

from dataclasses import dataclass

from mse.performance.evaluation import Evaluation
from mse.performance.metrics import STOCK
from mse.performance.ranking import merit
from mse.performance.verdicts import Outcome, Verdict, outcome_of

Verdicts = dict[str, Verdict]  # by objective


@dataclass(frozen=True, kw_only=True)
class Choice:
    stock: int
    verdicts: dict[int, Verdicts]  # by procedure, best first, on the objectives that the choice rests on
    unfished: Verdicts  # on every objective of this stock
    protecting: list[str]  # the objectives that are about the stock, and not its catch
    out_of_reach: list[str]  # those of them that it fails whatever is done

    @property
    def procedure(self) -> int:
        return next(iter(self.verdicts))

    def outcome(self, procedure: int | None = None) -> Outcome:
        return outcome_of(self.verdicts[self.procedure if procedure is None else procedure].values())


def choose(evaluation: Evaluation, stock: int) -> Choice:
    """There must be a procedure that fishes."""
    verdicts = {rule: verdicts_for(evaluation, stock, rule) for rule in evaluation.rules}
    unfished, objectives = verdicts_for(evaluation, stock, evaluation.unfished), evaluation.judging.objectives
    protecting = [name for name in unfished if evaluation.metrics[objectives[name].metric].topic == STOCK]
    everything = [unfished, *verdicts.values()]
    out_of_reach = [name for name in protecting if all(each[name].outcome == "fail" for each in everything)]
    # What none can meet is set aside while another objective protects the stock. If none does, it alone counts.
    counted = [name for name in unfished if name not in out_of_reach]
    counted = out_of_reach if out_of_reach and out_of_reach == protecting else counted
    verdicts = {rule: {name: one[name] for name in counted} for rule, one in verdicts.items()}

    def worth(rule: int) -> tuple:
        seems_to_pass = all(one.margin >= 0 for one in verdicts[rule].values())
        overall, *rest = merit(list(verdicts[rule].values()))
        return overall, seems_to_pass, *rest, evaluation.value("mean_catch_t", rule, stock=stock)[0]

    ranked = {rule: verdicts[rule] for rule in sorted(verdicts, key=worth, reverse=True)}
    return Choice(stock=stock, verdicts=ranked, unfished=unfished, protecting=protecting, out_of_reach=out_of_reach)


def verdicts_for(evaluation: Evaluation, stock: int, procedure: int, model: int = -1) -> Verdicts:
    """On the objectives that this stock must meet alone."""
    return {
        name: verdict
        for name, objective in evaluation.judging.objectives.items()
        for verdict in evaluation.verdicts(objective, procedure, model)
        if verdict.stock == evaluation.stocks[stock]
    }
