include "cspc.mzn";

predicate fzn_cumulative_opt(
  array [int] of var opt int: starts, array [int] of var int: lengths, array [int] of var int: heights,
  var int: capacity
) =
  cspc_cumulative_optional(cspc_values(starts), lengths, heights, capacity, cspc_present(starts));
