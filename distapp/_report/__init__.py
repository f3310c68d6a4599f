"""Maps, plots, GIS files and the HTML page."""
