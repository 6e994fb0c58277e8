include "cspc.mzn";

predicate fzn_regular_set(
  array [int] of var int: x, int: states, set of int: letters, array [int, int] of int: next,
  int: start, set of int: finals
) =
  cspc_regular(x, letters, array1d(next), start, finals);

% The standard file that this one replaces also gives this overload its body.
predicate fzn_regular(
  array [int] of var int: x, int: states, set of int: letters, array [int, int] of int: next,
  int: start, set of int: finals
) =
  fzn_regular_set(x, states, letters, next, start, finals);
