-- DuckDB would draw it on standard output, in the middle of the JSON.
SET enable_progress_bar = false
