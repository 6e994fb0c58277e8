include "cspc.mzn";

predicate fzn_table_int(array [int] of var int: x, array [int, int] of int: rows) =
  if length(x) = 0 then
    card(index_set_1of2(rows)) > 0 % with no cells, FlatZinc would lose the number of rows
  else
    cspc_table(x, array1d(rows))
  endif;
