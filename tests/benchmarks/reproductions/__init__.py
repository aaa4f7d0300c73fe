"""One file a paper. `rows(folder)` yields (set-up, the paper's figure, our floor, ours); `plot(folder)` draws."""
