"""The paper: its model, both solvers, SRBBH and the RPCA baseline."""
