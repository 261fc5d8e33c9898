"""Y. Ben Mazziane, S. Alouf, G. Neglia and D. S. Menasche, "Computing the hit rate of similarity
caching", GLOBECOM 2022.

The paper of 2024 repeats these experiments, and corrects the hit probability (19), which here can
exceed 1. Both sets of figures use the corrected one.
"""

from __future__ import annotations

from simcache._reproduce import rnd_ttl_2024

_REPEATED_AS = {
    "fig1": "fig3",
    "fig2": "fig4",
    "fig2c": "fig4c",
    "fig3": "fig5",
    "fig4": "fig6",
    "fig4b": "fig6b",
}
FIGURES = {number: rnd_ttl_2024.FIGURES[later] for number, later in _REPEATED_AS.items()}
