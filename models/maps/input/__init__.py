"""Read maps and address lists as people really save them. `problem.read_problem` ties it all together.

Files become shapes or rows in `datasets`, `sources` and `table`. Shapes become a town in `layers` and
`assembly`. Rows become addresses in `addresses`, and find their streets in `names` and `namesakes`.
"""
