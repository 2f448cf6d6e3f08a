SELECT date, contract, settle FROM conflicts WHERE product = $product AND date BETWEEN $first AND $last
