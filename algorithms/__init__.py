"""Everything that computes, in layers: toolbox, jobs, formats, numerics."""
