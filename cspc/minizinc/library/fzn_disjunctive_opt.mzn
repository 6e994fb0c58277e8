include "fzn_cumulative_opt.mzn";

% A task of length 0 may lie anywhere, as it may on a cumulative resource.
predicate fzn_disjunctive_opt(array [int] of var opt int: starts, array [int] of var int: lengths) =
  fzn_cumulative_opt(starts, lengths, [1 | i in index_set(starts)], 1);
