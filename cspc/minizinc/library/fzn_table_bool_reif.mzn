include "cspc.mzn";

predicate fzn_table_bool_reif(array [int] of var bool: x, array [int, int] of bool: rows, var bool: holds) =
  if length(x) = 0 then
    holds = (card(index_set_1of2(rows)) > 0)
  else
    cspc_table_reif([bool2int(b) | b in x], [bool2int(b) | b in array1d(rows)], holds)
  endif;
