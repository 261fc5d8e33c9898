"""`simcache place`."""
