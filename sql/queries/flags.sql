SELECT date::VARCHAR AS date, strftime(contract, '%Y-%m') AS contract, settle, rule, name AS source
FROM (FROM flags WHERE product = $product AND holds_at(added_in, ended_in, $revision))
JOIN (FROM prices WHERE product = $product AND holds_at(added_in, ended_in, $revision)) USING (contract, date)
JOIN sources USING (source_id)
ORDER BY date, contract
