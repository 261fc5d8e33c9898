"""What a cache would do with more traffic than its log holds.

`shuffles` replays the log in other orders, `curve` fits the chance of a miss to those replays,
`outlook` extends it to the requests still to come, and `forecast` adds them to the log's own.
"""
