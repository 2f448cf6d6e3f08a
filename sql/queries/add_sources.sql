INSERT INTO sources SELECT source, $revision, name, layout, sha256, synthetic FROM batch
