INSERT INTO flags SELECT $product, contract, date, list_extract($rules, rule), $revision, NULL FROM batch
