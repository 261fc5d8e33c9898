"""`simcache reproduce`."""
