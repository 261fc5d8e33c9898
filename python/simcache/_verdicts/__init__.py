"""Wrong hits from verdicts on a sample of pairs, for logs without labels.

`sheet` writes the pairs and reads the verdicts, `judge` asks a model for them, and `estimate` turns
them into a count of wrong hits for any replay.
"""
