# The wheels route: ready-made packages, MPICH among them. Needs no compiler and no root. Sourced by install.sh.

wheels_prepare() { petsc=false; }

wheels_install() {
    find_python
    make_venv
    extras+=(mpi)
    install_pdmpi --only-binary :all:
}
