"""`simcache predict`."""
