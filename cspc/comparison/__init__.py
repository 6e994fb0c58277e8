"""`cspc compare`: plan the runs, isolate each, record the results, cross-check them and report."""
