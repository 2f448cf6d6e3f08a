SELECT date, contract, coalesce(list_position($rules, rule), -1)::TINYINT AS rule
FROM flags
WHERE product = $product AND ended_in IS NULL AND date BETWEEN $first AND $last
