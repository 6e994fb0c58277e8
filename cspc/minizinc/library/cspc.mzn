% Globals whose index sets FlatZinc would lose: they take a first index, or a flattened table.

function int: cspc_first(array [int] of var int: x) = if length(x) = 0 then 1 else min(index_set(x)) endif;

predicate cspc_circuit(array [int] of var int: x, int: first);
predicate cspc_circuit_reif(array [int] of var int: x, int: first, var bool: holds);
predicate cspc_subcircuit(array [int] of var int: x, int: first);
predicate cspc_subcircuit_reif(array [int] of var int: x, int: first, var bool: holds);
predicate cspc_inverse(array [int] of var int: x, int: first_x, array [int] of var int: y, int: first_y);
predicate cspc_diffn(
  array [int] of var int: x, array [int] of var int: y, array [int] of var int: dx, array [int] of var int: dy
);
predicate cspc_table(array [int] of var int: x, array [int] of int: cells);
predicate cspc_table_reif(array [int] of var int: x, array [int] of int: cells, var bool: holds);
predicate cspc_regular(
  array [int] of var int: x, set of int: letters, array [int] of int: next, int: start, set of int: finals
);
predicate cspc_regular_reif(
  array [int] of var int: x, set of int: letters, array [int] of int: next, int: start, set of int: finals,
  var bool: holds
);
