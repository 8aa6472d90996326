"""Everything that computes, in layers: toolbox, jobs, reports, formats, numerics."""
