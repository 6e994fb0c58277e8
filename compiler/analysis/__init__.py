"""Facts about a model that several methods and back ends need. Nothing here rewrites or solves."""
