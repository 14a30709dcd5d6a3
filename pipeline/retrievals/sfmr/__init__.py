"""Wind and rain from an aircraft's stepped-frequency radiometer."""
