"""One module per retrieval method, as plain functions on arrays."""
