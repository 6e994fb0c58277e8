include "cspc.mzn";

predicate fzn_table_bool(array [int] of var bool: x, array [int, int] of bool: rows) =
  if length(x) = 0 then
    card(index_set_1of2(rows)) > 0 % with no cells, FlatZinc would lose the number of rows
  else
    cspc_table([bool2int(b) | b in x], [bool2int(b) | b in array1d(rows)])
  endif;
