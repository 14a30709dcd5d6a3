"""The page, `index.html`, which `stormswath report` writes."""
