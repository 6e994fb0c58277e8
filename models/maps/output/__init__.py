"""Write a placement as a table, a map layer or a web page."""
