"""cspc as a MiniZinc solver: its configuration, its library of globals, and the output protocol."""
