INSERT INTO ingests VALUES ($revision, $ingested_at, $saltdome_version)
