"""Futures prices: the calendar, file readers, quality checks and the store."""
