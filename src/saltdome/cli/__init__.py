"""Options in, tables or JSON out."""
