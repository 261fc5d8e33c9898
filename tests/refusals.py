"""Checks a table of calls that must fail."""

import pytest


def check_refusals(error, calls):
    """`calls` maps a pattern of the message to the call that must raise `error` with it."""
    for message, call in calls.items():
        with pytest.raises(error, match=message):
            call()


def refusal_test(error, calls):
    """A test with one case for each of `calls`, for a table that needs no fixture."""

    @pytest.mark.parametrize("message", calls)
    def test(message):
        check_refusals(error, {message: calls[message]})

    return test
