"""From a lowered model to a network.

`tabulation` evaluates expressions over many values at once, `builder` keeps the variables and what is shared,
`listing` turns small constraints into bit masks, `flattening` takes the other expressions apart, and `sums`
and `globals` choose their propagators.
"""
