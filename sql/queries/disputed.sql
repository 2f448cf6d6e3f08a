-- Contracts whose price on a day was contradicted after it was stored. Replacing a price settles the matter.
SELECT DISTINCT strftime(contract, '%Y-%m') AS contract
FROM (FROM conflicts WHERE product = $product AND date = $date AND added_in <= $revision) AS other
JOIN (FROM prices WHERE product = $product AND holds_at(added_in, ended_in, $revision)) AS stored USING (contract, date)
WHERE other.added_in > stored.added_in
