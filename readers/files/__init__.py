"""Finding files and opening them: paths, sources, containers and their clocks."""
