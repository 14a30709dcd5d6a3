"""Where the storm's centre is, from the pass itself."""
