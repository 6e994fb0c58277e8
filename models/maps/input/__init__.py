"""Read maps and address lists as people really save them."""
