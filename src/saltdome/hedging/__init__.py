"""Futures positions against a lease, and how well they work on simulated and real prices."""
