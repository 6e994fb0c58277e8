include "cspc.mzn";

predicate fzn_inverse(array [int] of var int: x, array [int] of var int: y) =
  cspc_inverse(x, cspc_first(x), y, cspc_first(y));
