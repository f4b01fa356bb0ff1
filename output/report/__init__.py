"""The HTML report: content.py reads it, page.py lays it out, and output/templates holds its words."""
