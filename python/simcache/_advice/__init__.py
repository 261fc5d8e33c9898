"""From a log of requests to a recommended cache.

A `goal` says what is wanted, and its `criterion` judges each replay of the `log`. `search` finds a
capacity and a radius for each `design`. `optimism` corrects the estimate of wrong hits for the bias
that comes from picking the best of many runs. `tune` puts these together as `advice`.
"""
