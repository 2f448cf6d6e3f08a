UPDATE prices SET ended_in = $revision
FROM batch
WHERE product = $product AND ended_in IS NULL AND prices.contract = batch.contract AND prices.date = batch.date
