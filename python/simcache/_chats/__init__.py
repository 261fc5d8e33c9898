"""Logs of prompts, as gateways export them.

`columns` finds the columns, `messages` takes the text out of a request or a response, `answers`
turns answers into labels, `usage` reads tokens and latencies, and `log` joins them.
"""
