"""One module per swath file format."""
