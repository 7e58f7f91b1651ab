"""`Solution`: the value of a parameter that `solve` has found."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from mcpoisson.results import files
from mcpoisson.results.displays import markup, solutions, terminal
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
    """The answer of `solve`: a parameter's value, its confidence interval, and the result there.

    Read `cautions` before relying on `value`. In a notebook, a solution shows itself with the
    tables of its result.

    See Also
    --------
    mcpoisson.solve : Makes one.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> rate = mc.solve(
    ...     mc.models.Poisson, "lam", (0.0, 20.0), "count", at_least=7, replications=1e5, seed=1
    ... )
    >>> round(rate.value, 1), [round(end, 2) for end in rate.interval]
    (7.0, [6.98, 7.01])
    >>> round(rate.result["count"].mean, 1), rate.cautions
    (7.0, ())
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
        """The value of the parameter that just meets the target; an int if both bounds were."""
        return self._answer.value

    @property
    def interval(self) -> tuple[Any, Any]:
        """A 95% confidence interval for the value that endless replications would give."""
        return self._answer.interval

    @property
    def result(self) -> Result[Any]:
        """The `Result` of the full run at `value`, with all the model's outputs."""
        return self._result

    @property
    def cautions(self) -> tuple[str, ...]:
        """A sentence for each reason to doubt the value or its interval; usually there is none."""
        return self._shown.cautions

    def showing(self, **statistics: Any) -> Solution:
        """Choose the statistics and outputs that the tables of the result at the answer show.

        Parameters
        ----------
        **statistics : dict
            The arguments of `Result.showing`, such as `quantiles`, `return_periods`, `outputs` and
            `labels`.

        Returns
        -------
        Solution
            The same answer, with the choice applied to its `result`.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> def year(rng, n, spares):
        ...     return {"covered": rng.poisson(4.2, n) <= spares}
        ...
        >>> spares = mc.solve(
        ...     year, "spares", (0, 20), "covered", at_least=0.95, replications=1e4, seed=1
        ... )
        >>> named = spares.showing(labels={"covered": "Years with enough spares"})
        >>> named.value
        8
        """
        return Solution(self._goal, self._answer, self._result.showing(**statistics))

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw the output at each value that the search ran, with the target and the answer.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> from matplotlib.figure import Figure
        >>> import mcpoisson as mc
        >>> def year(rng, n, spares):
        ...     return {"covered": rng.poisson(4.2, n) <= spares}
        ...
        >>> spares = mc.solve(
        ...     year, "spares", (0, 20), "covered", at_least=0.95, replications=1e4, seed=1
        ... )
        >>> spares.plot(ax=Figure().subplots()).get_xlabel()
        'spares'
        """
        return solutions.plot(self._shown, ax)

    def report(self, path: files.PathLike, *, title: str | None = None) -> None:
        """Write one self-contained HTML page with the answer, the search and the result there.

        Parameters
        ----------
        path : str or path
            The file to write, which should end in .html.
        title : str, optional
            The heading of the page. By default it is the spec's title, or else the model's name.

        Examples
        --------
        >>> from pathlib import Path
        >>> import mcpoisson as mc
        >>> def year(rng, n, spares):
        ...     return {"covered": rng.poisson(4.2, n) <= spares}
        ...
        >>> spares = mc.solve(
        ...     year, "spares", (0, 20), "covered", at_least=0.95, replications=1e4, seed=1
        ... )
        >>> spares.report("spares.html", title="Spares to hold")
        >>> "Spares to hold" in Path("spares.html").read_text("utf-8")
        True
        """
        write_report(path, outcome_of(self._result), title, self._shown)

    def to_string(self) -> str:
        """Give the answer, and the tables of the result there, as plain text.

        Returns
        -------
        str
            The lines that `mcpoisson show` prints.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> question = (mc.models.Poisson, "lam", (1, 20), "count")
        >>> solution = mc.solve(*question, at_least=4.5, replications=2000, seed=1)
        >>> print(solution.to_string())
        lam = 5 (95% interval 5 to 5) just makes the mean of count at least 4.5
        ...
        """
        return f"{terminal.text_of_solution(self._shown)}\n{self._result.to_string()}"

    def to_excel(self, path: files.PathLike) -> None:
        """Write an Excel workbook with the answer, the runs of the search and the result there.

        It needs the extra `excel`.

        Parameters
        ----------
        path : str or path
            The file to write, which should end in .xlsx.

        Examples
        --------
        >>> from pathlib import Path
        >>> import mcpoisson as mc
        >>> def year(rng, n, spares):
        ...     return {"covered": rng.poisson(4.2, n) <= spares}
        ...
        >>> spares = mc.solve(
        ...     year, "spares", (0, 20), "covered", at_least=0.95, replications=1e4, seed=1
        ... )
        >>> spares.to_excel("spares.xlsx")
        >>> Path("spares.xlsx").exists()
        True
        """
        write_workbook(path, outcome_of(self._result), self._shown)

    def to_dict(self) -> dict[str, Any]:
        """Get the question, the answer and the search, as data that `json.dumps` takes.

        Returns
        -------
        dict
            The question is under the names of the arguments of `solve`. The answer is "value",
            "ci95" and "cautions". "runs" lists the estimate of each run of the search, and "result"
            is `Result.to_dict` of the run at the answer.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> def year(rng, n, spares):
        ...     return {"covered": rng.poisson(4.2, n) <= spares}
        ...
        >>> spares = mc.solve(
        ...     year, "spares", (0, 20), "covered", at_least=0.95, replications=1e4, seed=1
        ... )
        >>> data = spares.to_dict()
        >>> data["name"], data["value"], data["ci95"]
        ('spares', 8, [8, 8])
        """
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
        """Write the solution to a file that `load` reads.

        Parameters
        ----------
        path : str or path
            The file to write, by convention ending in .mcp. It may replace a saved result, sweep or
            solution. Any other file, including a checkpoint, is left alone, with an error.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> def year(rng, n, spares):
        ...     return {"covered": rng.poisson(4.2, n) <= spares}
        ...
        >>> spares = mc.solve(
        ...     year, "spares", (0, 20), "covered", at_least=0.95, replications=1e4, seed=1
        ... )
        >>> spares.save("spares.mcp")
        >>> mc.load("spares.mcp") == spares
        True
        """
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
