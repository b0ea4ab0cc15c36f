# scripts/run snakemake --profile workflow/profiles/slurm
executor: slurm
jobs: 100
cores: 400  # in all; without it a job could use no more threads than the login node has
local-cores: 2
retries: 2  # each retry doubles a job's time and memory
latency-wait: 60
# The default, sacct, hangs on a cluster without an accounting database.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 10

# Computing stages set their own time and memory. These are for figures and tables.
default-resources:
  mem_mb: 1000 * 2 ** (attempt - 1)
  runtime: 10 * 2 ** (attempt - 1)
  # Set these two if your cluster has no default for them:
  # slurm_account: my_account
  # slurm_partition: my_partition
