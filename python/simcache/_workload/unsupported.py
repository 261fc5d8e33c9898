"""What happens to a trace's ops and scopes where a policy or a model cannot honour them."""

from __future__ import annotations

from collections.abc import Iterable

from simcache._reading import warn
from simcache._workload.trace import Trace

INSTEAD = {
    "ops": ("sets and deletes", "takes the gets alone", "op"),
    "scopes": ("scopes", "treats all requests as one scope", "scope"),
}
"""For each column: what it holds, what is done without it, and the name in its option."""


def refuse_or_warn(trace: Trace, columns: Iterable[str], who: str) -> None:
    """Raises for one of `columns` that the user asked for, and warns of one that was detected."""
    for column in columns:
        if getattr(trace, column) is None:
            continue
        what, instead, option = INSTEAD[column]
        if column not in trace._detected:
            raise ValueError(
                f"{who} cannot honour the trace's {what}; replay a Cache, or leave {column} out "
                f"(--{option}-column false)"
            )
        warn(f"{who} cannot honour the trace's {what}, so it {instead}")


def without(trace: Trace, columns: Iterable[str]) -> Trace:
    """The trace without some of its ops and scopes. Sets and deletes go with the ops."""
    columns = list(columns)
    if "ops" in columns and trace.ops is not None:
        trace = trace[trace.ops == 0]
    return trace._replace(**dict.fromkeys(columns)) if columns else trace
