"""The whole model on one page. docs/model.md states it in words; numbers in brackets are the paper's equations."""

from essdesign.model.investment import add_investment
from essdesign.model.market import add_grid, add_peak_charges, limit_sales
from essdesign.model.network import add_balance, add_flow_law, add_generators, add_lines
from essdesign.model.program import Builder, Program
from essdesign.model.scope import Scope, price_unit
from essdesign.model.storage import add_storage


def compile_program(scope: Scope) -> Program:
    """The least yearly cost of building and running what the scope covers."""
    builder = Builder()
    investment = None if scope.window else add_investment(builder, scope)

    balance = add_balance(builder, scope)
    add_generators(builder, scope, balance)
    add_storage(builder, scope, balance, investment)

    imports, exports = add_grid(builder, scope, balance)
    limit_sales(builder, scope, exports)
    add_peak_charges(builder, scope, imports)

    flow = add_lines(builder, scope, balance, investment)
    add_flow_law(builder, scope, flow, imports, exports)
    return builder.finish(cost_unit=float(scope.hours.mean()) * price_unit(scope.case))
