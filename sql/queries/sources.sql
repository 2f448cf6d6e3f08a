SELECT
    revision, name AS source, layout, count(settle) AS prices, min(date)::VARCHAR AS first_date,
    max(date)::VARCHAR AS last_date, synthetic, strftime(ingested_at, '%Y-%m-%dT%H:%M:%SZ') AS ingested_at, sha256
FROM sources
JOIN ingests USING (revision)
LEFT JOIN (FROM prices WHERE product = $product AND holds_at(added_in, ended_in, $revision)) USING (source_id)
WHERE revision <= $revision
GROUP BY source_id, revision, name, layout, synthetic, ingested_at, sha256
ORDER BY source_id
