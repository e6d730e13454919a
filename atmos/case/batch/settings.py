"""The settings of `atmos submit`. They shape the job, and never the run's results."""

from atmos.core.settings import Setting

MOST_TASKS = 100_000
MOST_THREADS = 1024
MOST_RESUBMITS = 10_000
SCHEDULER_NAMES = ("slurm", "pbs")

_GROUP = "batch_nl"
BATCH_SETTINGS = (
    Setting(
        "batch_system",
        _GROUP,
        str,
        "",
        "Scheduler; blank for Slurm if there is an sbatch, else PBS",
        choices=("", *SCHEDULER_NAMES),
    ),
    Setting("project", _GROUP, str, "", "Account to charge; blank for the site's default"),
    Setting("job_queue", _GROUP, str, "", "Queue or partition; blank for the site's default"),
    Setting("job_wallclock_time", _GROUP, str, "01:00:00", "Limit of each job, as [D-]HH:MM:SS"),
    Setting("job_name", _GROUP, str, "", "Name in the queue; blank for the case's"),
    Setting("ntasks", _GROUP, int, 1, "MPI ranks of a job", minimum=1, maximum=MOST_TASKS),
    Setting("nthrds", _GROUP, int, 1, "Threads of a job's ranks", minimum=1, maximum=MOST_THREADS),
    Setting(
        "num_nodes",
        _GROUP,
        int,
        0,
        "Nodes of a job; 0 for as many as max_mpitasks_per_node needs",
        minimum=0,
        maximum=MOST_TASKS,
    ),
    Setting(
        "max_mpitasks_per_node",
        _GROUP,
        int,
        0,
        "Most ranks of a job on one node; 0 for no limit",
        minimum=0,
        maximum=MOST_TASKS,
    ),
    Setting(
        "mpi_run_command",
        _GROUP,
        str,
        "",
        "Launcher of a job's ranks, with its options; blank for srun in Slurm and mpiexec in PBS",
    ),
    Setting(
        "resubmit",
        _GROUP,
        int,
        0,
        "Segments that `atmos submit` runs after the first, each in a new job",
        minimum=0,
        maximum=MOST_RESUBMITS,
    ),
    Setting("batch_command_flags", _GROUP, str, "", "Further options for sbatch or qsub"),
    Setting("batch_template", _GROUP, str, "", "Your own template of the job script", path=True),
)
