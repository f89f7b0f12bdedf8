"""Files in and out: decoding, cells, dates, layouts, and one reader per format."""
