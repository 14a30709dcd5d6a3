"""The pages that `stormswath report` writes: one for each storm, under an index."""
