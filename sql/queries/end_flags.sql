UPDATE flags SET ended_in = $revision
FROM batch
WHERE product = $product AND ended_in IS NULL AND flags.contract = batch.contract AND flags.date = batch.date
