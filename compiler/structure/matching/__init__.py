"""The capacitated bipartite matching inside a model (Bayer, Michalowski, Choueiry and Knoblock, 6 and 7).

A variable is an item, and each of its values puts it in a slot that holds between `low` and `high` items.

- `facts` reads the constraints that count, and `links` and `rows` those whose items take part only by choice.
- `network` packs the counts into bipartite graphs, and `flow` keeps a matching in one under assumptions.
- `relaxation` screens assumptions, `support` values, and `completion` turns a matching into solutions.
- `symmetry` gives all matchings from one, and `mending` looks among them for one that meets the rest.
"""
