"""Where the lines are on the ground. Everything is held as WGS 84 longitude and latitude.

These modules import shapely and pyproj, so import them late: a workspace without geometry never does.
"""
