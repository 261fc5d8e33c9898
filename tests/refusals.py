"""Turns a table of calls that must fail into a test."""

import pytest


def refusal_test(error, calls):
    """`calls` maps a pattern of the message to the call that must raise `error` with it."""

    @pytest.mark.parametrize("message", calls)
    def test(message):
        with pytest.raises(error, match=message):
            calls[message]()

    return test
