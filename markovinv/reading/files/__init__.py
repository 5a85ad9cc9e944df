"""From the bytes of a file to its cells: text in any encoding, workbooks and Parquet, packed or not."""
