"""One self-contained HTML page: a recommendation, and the evidence for it.

`evidence` and `deployments` compute, `charts` draws, `sections` explains and `page` assembles.
"""

from simcache._report.page import render

__all__ = ["render"]
