"""From a log of requests to a capacity and a radius."""
