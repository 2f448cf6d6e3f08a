"""The lease and its value: terms, intrinsic plans, policies and bounds."""
