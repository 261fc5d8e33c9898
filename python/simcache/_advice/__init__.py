"""From a log of requests to a cache.

A `goal` says what is wanted, and its `criterion` judges each replay of the `log`. `search` finds a
capacity and a radius for each `design`, `optimism` corrects for the luck of the winner, and `tune`
puts these together as `advice`.
"""
