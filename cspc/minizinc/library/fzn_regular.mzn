include "cspc.mzn";

predicate fzn_regular(
  array [int] of var int: x, int: states, int: letters, array [int, int] of int: next,
  int: start, set of int: finals
) =
  cspc_regular(x, 1..letters, array1d(next), start, finals);
