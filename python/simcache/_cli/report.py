"""`simcache report`."""
