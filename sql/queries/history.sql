-- Prices on closed days and after expiry stay in the store, but are no part of the market's history.
SELECT date, contract, settle, rule IS NOT NULL AS suspect
FROM (FROM prices WHERE product = $product AND holds_at(added_in, ended_in, $revision))
LEFT JOIN (FROM flags WHERE product = $product AND holds_at(added_in, ended_in, $revision)) USING (contract, date)
WHERE rule IS NULL OR rule NOT IN ('closed_day', 'after_expiry')
