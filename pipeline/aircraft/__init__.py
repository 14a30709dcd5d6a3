"""The aircraft and radar commands, from input file to published store."""
