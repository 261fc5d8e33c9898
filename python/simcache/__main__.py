"""`python -m simcache` is the `simcache` command."""

from simcache._cli import main

raise SystemExit(main())
