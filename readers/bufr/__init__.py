"""BUFR as NCEP writes it, with its tables inside the file, decoded by NumPy."""
