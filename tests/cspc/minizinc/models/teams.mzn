% Sets that partition a group, and a set picked by index.
include "globals.mzn";

array [1..2] of var set of 1..4: team;
var 1..2: lucky;
constraint partition_set(team, 1..4) /\ 3 in team[lucky];
constraint [{1}, {1, 2}][lucky] subset team[1];
