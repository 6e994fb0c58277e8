include "cspc.mzn";

predicate fzn_regular_reif(
  array [int] of var int: x, int: states, int: letters, array [int, int] of int: next,
  int: start, set of int: finals, var bool: holds
) =
  cspc_regular_reif(x, 1..letters, array1d(next), start, finals, holds);
