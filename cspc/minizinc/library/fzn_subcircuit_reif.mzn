include "cspc.mzn";

predicate fzn_subcircuit_reif(array [int] of var int: x, var bool: holds) =
  cspc_subcircuit_reif(x, cspc_first(x), holds);
