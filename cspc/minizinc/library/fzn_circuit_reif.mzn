include "cspc.mzn";

predicate fzn_circuit_reif(array [int] of var int: x, var bool: holds) =
  cspc_circuit_reif(x, cspc_first(x), holds);
