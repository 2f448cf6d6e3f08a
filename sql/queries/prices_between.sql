SELECT
    date, contract, settle, source_id AS source,
    (CASE quality WHEN 'ok' THEN 1 WHEN 'suspect' THEN 2 ELSE 0 END)::TINYINT AS mark
FROM prices
WHERE product = $product AND ended_in IS NULL AND date BETWEEN $first AND $last
