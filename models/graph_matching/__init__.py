"""Graph matching as consistent labelling, after Shapiro and Haralick. `cspc.graphs` is its public face."""
