"""Y. Ben Mazziane, S. Alouf, G. Neglia and D. S. Menasche, "TTL model for an LRU-based similarity
caching policy", 2024.
"""

from __future__ import annotations

from simcache._reproduce import drawing, similarity, similarity_drawing as draw
from simcache._reproduce.figure import Figure
from simcache._reproduce.similarity import hotspot_cases, over, own_cases, zipf_cases

OWN = ("requests", "catalog", "radius")

FIGURES = {
    "fig3": Figure("Popularity with two hotspots", similarity.hotspot_popularity, draw.popularity),
    "fig4": Figure(
        "Hit ratio against capacity", over(hotspot_cases, similarity.hit_ratios), draw.hit_ratios
    ),
    "fig4c": Figure(
        "Hit ratio against capacity", over(own_cases, similarity.hit_ratios), draw.hit_ratios, OWN
    ),
    "fig5": Figure(
        "Occupancy at capacity 500, alpha 2.5, radius 1", similarity.occupancies, draw.occupancies
    ),
    "fig6": Figure(
        "Convergence of RND-TTL", over(hotspot_cases, similarity.convergence), draw.convergence
    ),
    "fig6b": Figure(
        "Convergence of RND-TTL", over(own_cases, similarity.convergence), draw.convergence, OWN
    ),
    "fig7": Figure(
        "Norms of the Jacobian", over(hotspot_cases, similarity.jacobian_norms), draw.jacobian_norms
    ),
    "fig7c": Figure(
        "Norms of the Jacobian",
        over(own_cases, similarity.jacobian_norms),
        draw.jacobian_norms,
        OWN,
    ),
    "fig8": Figure("Zipf popularity on the grid", similarity.zipf_popularity, draw.popularity),
    "fig9": Figure(
        "Hit ratio against capacity, Zipf popularity",
        over(zipf_cases, similarity.hit_ratios),
        draw.hit_ratios,
    ),
    "fig10": Figure(
        "Convergence of RND-TTL, Zipf popularity",
        over(zipf_cases, similarity.convergence),
        draw.convergence,
    ),
    "table3": Figure("Time of an RND-TTL iteration", similarity.iteration_times, drawing.printed),
}
