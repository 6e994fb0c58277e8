"""From a lowered model to a network, by way of `compile.py`.

`builder` keeps the variables and what is shared. `listing` turns small constraints into bit masks,
`flattening` takes the other expressions apart, and `sums`, `globals` and `redundancy` choose propagators.
"""
