UPDATE flags SET ended_in = $revision WHERE product = $product AND ended_in IS NULL
