"""Hand a linear Pyomo model to GLPK in this process, through the `swiglpk` wheel."""

from collections.abc import Iterable, Mapping, Sequence
from types import TracebackType
from typing import Any, Literal, Self

import swiglpk as glp
from pyomo.core import Constraint, Var
from pyomo.repn import generate_standard_repn

Outcome = Literal["solved", "infeasible", "undecided"]

# GLPK's own tolerances are relative and would hide some microseconds in a window of minutes.
_TOLERANCE = 1e-11


class Problem:
    """A model's variables and rows in GLPK, to be solved for one objective after another."""

    def __init__(self, model: Any) -> None:
        glp.glp_term_out(glp.GLP_OFF)
        self._problem = glp.glp_create_prob()
        self._column: dict[int, int] = {}
        self._costed: list[int] = []
        self._integer = False
        for variable in model.component_data_objects(Var):
            self._add_column(variable)
        for row in model.component_data_objects(Constraint, active=True):
            self._add_row(row)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        at: TracebackType | None,
    ) -> None:
        glp.glp_delete_prob(self._problem)

    def _add_row(self, constraint: Any) -> None:
        lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
        linear = generate_standard_repn(body, quadratic=False)
        row = glp.glp_add_rows(self._problem, 1)
        shifted = (None if side is None else side - linear.constant for side in (lower, upper))
        glp.glp_set_row_bnds(self._problem, row, *_bounds(*shifted))
        size = len(linear.linear_vars)
        columns, values = glp.intArray(size + 1), glp.doubleArray(size + 1)
        for at, term in enumerate(zip(linear.linear_vars, linear.linear_coefs, strict=True), 1):
            columns[at], values[at] = self._column[id(term[0])], float(term[1])
        glp.glp_set_mat_row(self._problem, row, size, columns, values)

    def minimise(self, costs: Iterable[tuple[Any, float]], seconds: float | None = None) -> Outcome:
        """Minimise the sum of cost times variable, for at most this long."""
        for column in self._costed:
            glp.glp_set_obj_coef(self._problem, column, 0.0)
        self._costed = []
        for variable, cost in costs:
            self._costed.append(self._column[id(variable)])
            glp.glp_set_obj_coef(self._problem, self._costed[-1], cost)
        limit = {} if seconds is None else {"tm_lim": min(max(int(seconds * 1000), 1), 2**31 - 1)}
        return self._branch(limit) if self._integer else self._simplex(limit)

    def values(self, variables: Sequence[Any]) -> list[float]:
        """The values of these variables in the last solution."""
        read = glp.glp_mip_col_val if self._integer else glp.glp_get_col_prim
        return [read(self._problem, self._column[id(each)]) for each in variables]

    def _add_column(self, variable: Any) -> None:
        column = self._column[id(variable)] = glp.glp_add_cols(self._problem, 1)
        glp.glp_set_col_bnds(self._problem, column, *_bounds(*variable.bounds))
        if variable.is_binary():
            glp.glp_set_col_kind(self._problem, column, glp.GLP_BV)
            self._integer = True

    def _simplex(self, limit: Mapping[str, int]) -> Outcome:
        settings = _settings(
            glp.glp_smcp, glp.glp_init_smcp, meth=glp.GLP_DUALP, tol_bnd=_TOLERANCE, **limit
        )
        if glp.glp_simplex(self._problem, settings):
            return "undecided"
        return _outcome(glp.glp_get_status(self._problem))

    def _branch(self, limit: Mapping[str, int]) -> Outcome:
        settings = _settings(
            glp.glp_iocp,
            glp.glp_init_iocp,
            presolve=glp.GLP_ON,
            tol_int=1e-9,
            tol_obj=_TOLERANCE,
            **limit,
        )
        if glp.glp_intopt(self._problem, settings) == glp.GLP_ENOPFS:
            return "infeasible"
        return _outcome(glp.glp_mip_status(self._problem))


def _settings(kind: Any, initialise: Any, **values: float) -> Any:
    settings = kind()
    initialise(settings)
    settings.msg_lev = glp.GLP_MSG_OFF
    for name, value in values.items():
        setattr(settings, name, value)
    return settings


def _outcome(status: int) -> Outcome:
    if status == glp.GLP_OPT:
        return "solved"
    return "infeasible" if status == glp.GLP_NOFEAS else "undecided"


def _bounds(lower: float | None, upper: float | None) -> tuple[int, float, float]:
    if lower is None:
        kind = glp.GLP_FR if upper is None else glp.GLP_UP
    elif upper is None:
        kind = glp.GLP_LO
    else:
        kind = glp.GLP_FX if lower == upper else glp.GLP_DB
    return kind, float(lower or 0), float(upper or 0)
