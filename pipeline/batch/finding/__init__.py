"""Finding which files saw which storms."""
