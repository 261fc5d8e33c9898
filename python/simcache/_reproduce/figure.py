"""What a figure is, and what it is computed from."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypedDict, TypeVar

from simcache._catalog import Catalog
from simcache._reproduce.tables import Table
from simcache._work import Progress
from simcache._workload.trace import Trace

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

T = TypeVar("T")


class Work(TypedDict):
    """The keywords of every long call."""

    threads: int | None
    progress: Progress


@dataclass
class Setting:
    """What the figures of one run share.

    Attributes:
        quick: Whether to take fewer points and shorter traces than the papers do.
        requests: The user's trace, of rows if there is a catalog. It, `catalog`, `radius` and
            `hop_cost` stand in for the papers' real workloads.
    """

    quick: bool = False
    work: Work = field(default_factory=lambda: Work(threads=None, progress=False))
    requests: Trace | None = None
    catalog: Catalog | None = None
    radius: float | None = None
    hop_cost: float | None = None
    _results: dict[object, Any] = field(default_factory=dict, init=False)

    def size(self, full: T, quick: T) -> T:
        """The one of two sizes that applies."""
        return quick if self.quick else full

    def once(self, experiment: Callable[[Setting], T]) -> T:
        """The result of an experiment, which is kept for the other figures that show it."""
        if experiment not in self._results:
            self._results[experiment] = experiment(self)
        result: T = self._results[experiment]
        return result


@dataclass(frozen=True)
class Figure:
    """A figure or table of a paper.

    Attributes:
        needs: The fields of the setting that the user must give; none if it is synthetic.
    """

    title: str
    compute: Callable[[Setting], Table]
    draw: Callable[[Canvas, Table], None]
    needs: tuple[str, ...] = ()


def given(value: T | None) -> T:
    """A field of the setting that the figure has among its `needs`."""
    assert value is not None
    return value
