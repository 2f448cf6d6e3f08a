"""Natural-gas storage: what a lease is worth, how to hedge it, and how far to trust both."""
