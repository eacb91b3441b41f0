# Everything that depends on the cluster. Edit this file, or copy it and name the copy in QLBGK_SITE.
# shellcheck shell=bash disable=SC2034

# Load what qlbgk was built with. This runs on the login node, and again in each job.
# source /etc/profile    # defines `module` in a job that is submitted with --export=NONE
# module load gcc openmpi hdf5 petsc slepc

# The program: a path, or a name on PATH. Empty is the one that was built or installed with this file.
program=

# A Python with h5py, for the scaling report.
python=/usr/bin/python3

# Defaults for sbatch. Options given to jobs/submit come after these, and win.
sbatch_options=(
  --time=04:00:00
  # --partition=compute
  # --account=my-project
  # --mem-per-cpu=2G
)

# A compute node, as `sinfo --format '%c %m'` shows it, less hardware threads. With these,
# `submit plan` recommends the nodes, and `submit` judges the memory by them and not by this node's.
node_cores=  # 64
node_memory= # 256G

# Unless an option gives the memory, a rank asks for this many times its forecast, plus 256 MiB for
# MPI's buffers. Below 2, a run has no room to tighten its tolerance. 0 asks for no memory.
memory_factor=2

# What starts the ranks. `srun --mpi=list` shows the choices of --mpi. The other two options let every
# rank exit with status 75, and still end the job if one rank dies alone. launcher=(mpirun) works too.
launcher=(srun --mpi=pmix --kill-on-bad-exit=0 --wait=60)

# Seconds before the time limit at which a run gets SIGUSR1. Allow for writing a checkpoint.
warning_seconds=300

# A run that is still unfinished after this many requeues stops, and can be submitted again.
most_requeues=100
