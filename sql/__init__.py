"""Numbered migrations and named queries for the price store."""
