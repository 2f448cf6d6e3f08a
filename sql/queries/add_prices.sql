INSERT INTO prices
SELECT $product, contract, date, settle, CASE mark WHEN 1 THEN 'ok' WHEN 2 THEN 'suspect' END, source, $revision, NULL
FROM batch
