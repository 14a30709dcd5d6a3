"""Tables as people write them: separators, headings, numbers and dates."""
