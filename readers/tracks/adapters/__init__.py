"""GIS files, workbooks and netCDF, each turned into a table for the one table reader.

They are given bytes or an open file and never a path, so that none can open or fetch anything else.
"""
