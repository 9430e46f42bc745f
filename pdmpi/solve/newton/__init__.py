"""The nonlinear solve of an implicit or static step: Newton, line search, multigrid and PETSc."""
