SELECT
    (SELECT coalesce(max(revision), 0) FROM ingests) AS revision,
    (SELECT coalesce(max(source_id), 0) FROM sources) AS last_source_id,
    (SELECT count(*) FROM prices WHERE product = $product AND ended_in IS NULL) AS prices
