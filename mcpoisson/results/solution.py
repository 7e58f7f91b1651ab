"""`Solution`: the value of a parameter that `solve` has found."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from mcpoisson.results import files
from mcpoisson.results.displays import markup, solutions
from mcpoisson.results.exports import outcome_of, write_report, write_workbook
from mcpoisson.results.records.record import Record
from mcpoisson.results.result import Result, record_of
from mcpoisson.results.sweep import Sweep
from mcpoisson.statistics.inversion.search import Answer
from mcpoisson.statistics.inversion.trials import Goal, Trial
from mcpoisson.statistics.reducers import encoding

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Solution:
    """What `solve` returns: a value, a confidence interval for it, and the result there.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> rate = mc.solve(
    ...     mc.models.Poisson, "lam", (0.0, 20.0), "count", at_least=7, replications=1e5, seed=1
    ... )
    >>> round(rate.value, 1), round(rate.result["count"].mean, 1)
    (7.0, 7.0)
    """

    def __init__(self, goal: Goal, answer: Answer, result: Result[Any]) -> None:
        self._goal = goal
        self._result = result
        doubts = result[goal.output].cautions
        about_output = tuple(f"{goal.output}: {text}" for text in doubts)
        self._answer = answer
        self._shown = solutions.Shown(goal, answer, answer.cautions + about_output)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Solution):
            return NotImplemented
        return self._shown[:2] == other._shown[:2] and self._result == other._result

    def __repr__(self) -> str:
        doubts = "".join(f". Caution: {text.removesuffix('.')}" for text in self.cautions)
        return f"<Solution: {solutions.headline(self._shown)}{doubts}>"

    @property
    def value(self) -> Any:
        """At which the output just meets the target: an int if both bounds were, else a float."""
        return self._answer.value

    @property
    def interval(self) -> tuple[Any, Any]:
        """A 95% confidence interval for the value that endless replications would give."""
        return self._answer.interval

    @property
    def result(self) -> Result[Any]:
        """The run of the full size at `value`."""
        return self._result

    @property
    def cautions(self) -> tuple[str, ...]:
        """Plain sentences, if there is any reason to doubt the value or its interval."""
        return self._shown.cautions

    def showing(self, **statistics: Any) -> Solution:
        """The same solution, with its result as `Result.showing` gives it."""
        return Solution(self._goal, self._answer, self._result.showing(**statistics))

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw the output at each value that was run, with the target and the answer.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return solutions.plot(self._shown, ax)

    def report(self, path: files.PathLike, *, title: str | None = None) -> None:
        """Write the page of `Result.report`, led by the answer and the picture of the search."""
        write_report(path, outcome_of(self._result), title, self._shown)

    def to_excel(self, path: files.PathLike) -> None:
        """Write the workbook of `Result.to_excel`, led by the answer and the runs."""
        write_workbook(path, outcome_of(self._result), self._shown)

    def to_dict(self) -> dict[str, Any]:
        """The question, the answer, each run's estimate and the result, as strict JSON data."""
        goal = self._goal
        runs = [dict(zip(_RUN_KEYS, trial, strict=False)) for trial in self._answer.trials]
        question_and_answer = {
            "name": goal.parameter,
            "bounds": goal.bounds,
            "output": goal.output,
            "quantile": goal.quantile,
            "at_least" if goal.at_least else "at_most": goal.target,
            "value": self.value,
            "ci95": self.interval,
            "cautions": self.cautions,
            "runs": runs,
        }
        return encoding.strict(question_and_answer) | {"result": self._result.to_dict()}

    def save(self, path: files.PathLike) -> None:
        """Write a file for `mcpoisson.load`. Only an earlier result is ever overwritten."""
        destination = files.as_path("path", path)
        files.require_replaceable(destination)
        trials = [tuple(trial) for trial in self._answer.trials]
        tree = {
            "goal": self._goal._asdict(),
            "answer": self._answer._asdict() | {"trials": trials},
            "record": record_of(self._result).to_tree(),
        }
        files.write(destination, "solution", tree)

    def _repr_html_(self) -> str:
        return solutions.as_html(self._shown) + markup.for_notebook(outcome_of(self._result))


_RUN_KEYS = ("value", "replications", "estimate", "ci95")


def restored(tree: dict[str, Any]) -> Solution:
    trials = tuple(Trial(*trial) for trial in tree["answer"]["trials"])
    answer = Answer(**tree["answer"] | {"trials": trials})
    return Solution(Goal(**tree["goal"]), answer, Result(Record.from_tree(tree["record"])))


def result_of(stored: Result[Any] | Sweep[Any] | Solution) -> Result[Any] | Sweep[Any]:
    """What has the tables."""
    return stored.result if isinstance(stored, Solution) else stored


def shown_of(solution: Solution) -> solutions.Shown:
    return solution._shown
