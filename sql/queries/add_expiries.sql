INSERT INTO expiries SELECT $product, contract, last_trade, nullif(source, 0), $revision, NULL FROM batch
