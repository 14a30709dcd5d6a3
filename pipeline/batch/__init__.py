"""Running many overpasses: indexing, matching, scheduling and bookkeeping."""
