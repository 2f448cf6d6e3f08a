SELECT EXISTS (
    FROM prices JOIN sources USING (source_id)
    WHERE product = $product AND synthetic AND holds_at(added_in, ended_in, $revision)
)
