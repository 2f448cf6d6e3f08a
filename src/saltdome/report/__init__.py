"""Charts, tables and HTML reports."""
