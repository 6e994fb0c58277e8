include "fzn_cumulative.mzn";

% A task of length 0 may lie anywhere, as it may on a cumulative resource.
predicate fzn_disjunctive(array [int] of var int: starts, array [int] of var int: lengths) =
  fzn_cumulative(starts, lengths, [1 | i in index_set(starts)], 1);
