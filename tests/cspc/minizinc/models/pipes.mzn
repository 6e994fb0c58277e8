% The cheapest flow through a network.
include "globals.mzn";

array [1..5] of var 0..4: flow;
var int: cost;
constraint network_flow_cost([| 1, 2 | 1, 3 | 2, 3 | 2, 4 | 3, 4 |], [5, 0, 0, -5], [2, 4, 1, 5, 1], flow, cost);
solve minimize cost;
