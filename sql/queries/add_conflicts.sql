INSERT INTO conflicts SELECT $product, contract, date, settle, source, $revision FROM batch
