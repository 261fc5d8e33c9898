"""`simcache tune`."""
