UPDATE expiries SET ended_in = $revision
WHERE product = $product AND ended_in IS NULL AND contract IN (SELECT contract FROM batch)
