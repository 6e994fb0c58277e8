include "cspc.mzn";

predicate fzn_subcircuit(array [int] of var int: x) =
  cspc_subcircuit(x, cspc_first(x));
