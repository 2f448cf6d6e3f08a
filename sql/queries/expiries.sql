SELECT contract, last_trade, coalesce(source_id, 0) AS source
FROM expiries
WHERE product = $product AND holds_at(added_in, ended_in, $revision)
ORDER BY contract
