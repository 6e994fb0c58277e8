include "cspc.mzn";

predicate fzn_disjunctive_strict_opt(array [int] of var opt int: starts, array [int] of var int: lengths) =
  cspc_no_overlap_optional(cspc_values(starts), lengths, cspc_present(starts));
