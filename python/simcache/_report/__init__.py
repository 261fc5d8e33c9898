"""One self-contained HTML page: a recommendation, and the evidence for it.

`evidence`, `alternatives` and `deployments` compute, `charts` draws, `sections` and `better`
explain, and `page` assembles.
"""

from simcache._report.page import render

__all__ = ["render"]
