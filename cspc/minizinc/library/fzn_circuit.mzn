include "cspc.mzn";

predicate fzn_circuit(array [int] of var int: x) =
  cspc_circuit(x, cspc_first(x));
